; An exists that starts with a forall is two negations, which turns the order round.
(deffacts start (u 1) (u 2) (u 3) (q))
(defrule show (u ?n) (exists (forall (p 1) (p ?)) (not (q))) => (println ?n))
(defrule drop ?f <- (q) => (retract ?f))
; expect: 3
; expect: 2
; expect: 1
