; It shares a pattern whose matches did not keep the slot that it wants.
(deftemplate t (slot a) (multislot m))
(deffacts start (t (a 1) (m x y)))
(defrule old (t (m $? ? $?)) =>)
(defrule write (declare (salience -1)) => (build "(defrule new (t (a ?a) (m $?before ? $?)) => (println ?a ?before))"))
; expect: 1(x)
; expect: 1()
