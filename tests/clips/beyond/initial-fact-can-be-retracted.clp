(deffacts start (a 1) (a 2))
(defrule once ?f <- (initial-fact) (a ?x) => (retract ?f) (println ?x) (facts))
; expect: 2
; expect: f-1     (a 1)
; expect: f-2     (a 2)
; expect: For a total of 2 facts.
