; The facts go and the rules stay.
(deffacts start (a) (b))
(defrule wipe (declare (salience 1)) (a) => (clear) (assert (c)) (facts))
(defrule with (b) => (println with))
(defrule without (not (b)) => (println without))
; expect: f-1     (c)
; expect: For a total of 1 fact.
; expect: without
