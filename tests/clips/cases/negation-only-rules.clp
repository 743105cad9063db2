; Rules without a positive pattern each get an activation of their own.
(defrule first (declare (salience 2)) (not (a)) => (println "no a"))
(defrule second (declare (salience 1)) (not (b)) => (println "no b"))
(defrule third (not (a)) (not (b)) (test (< 1 2)) => (println "neither"))
; expect: no a
; expect: no b
; expect: neither
