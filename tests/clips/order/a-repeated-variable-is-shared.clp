; ?y&?x is the same pattern as ?x twice, so the forall never sees one without the other.
(deffacts start (q 3 2))
(defrule make (q ? 2) (forall (q 1 1) (q ?v ?v)) => (println make) (assert (q 1 1)))
(defrule drop ?f <- (q ?x ?y&?x) => (println drop) (retract ?f))
; expect: make
; expect: make
; expect: drop
