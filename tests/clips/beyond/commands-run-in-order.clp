(deffacts start (a 1))
(defrule show (a ?x) => (println "a " ?x))
(reset)
(bind ?n 2)
(assert (a ?n))
(run)
(assert (a 3))
(println done)
; expect: a 2
; expect: a 1
; expect: done
