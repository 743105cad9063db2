; An activation goes when one of its facts goes.
(deffacts start (ticket 1) (ticket 2))
(defrule cancel (declare (salience 5)) ?t <- (ticket 1) => (retract ?t))
(defrule serve (ticket ?n) => (println "serve " ?n))
; expect: serve 2
