; CLIPS also fires this with both segments empty.
(defclass k (is-a USER) (multislot m))
(definstances start (i of k (m 2 1)))
(defrule split (object (m $?a $?b 1)) => (println ?a ?b))
; expect: (2)()
; expect: ()(2)
