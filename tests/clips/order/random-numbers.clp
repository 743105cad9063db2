; Each activation draws a number too.
(deffacts start (a 1) (a 2))
(defrule draw (a ?) => (println (random) " " (random 1 6)))
(defrule again (declare (salience -1)) => (seed 42) (println (random)))
; expect: 1957747793 2
; expect: 719885386 1
; expect: 71876166
