; While a fact is being retracted, the matches that hold it open no negation.
(deffacts start (t) (q 2 1) (q 3 1))
(defrule drop ?f <- (q ? ?) => (println drop) (retract ?f))
(defrule all (forall (q ?v 1) (forall (q ?v ~?v) (not (q ? 2))) (t)) => (println all))
; expect: drop
; expect: all
; expect: drop
