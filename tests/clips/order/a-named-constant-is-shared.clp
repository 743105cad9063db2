; Naming a constant field does not make it another pattern.
(deffacts start (u) (p 3) (p 2))
(defrule a (p 2) (p ?x) => (println a ?x))
(defrule b (u) (p ?x) => (println b ?x))
(defrule c (p ?two&2) (p ?x) (u) => (println c ?two ?x))
(defrule d (p 2) (p ?x) => (println d ?x))
; expect: a2
; expect: c22
; expect: d2
; expect: a3
; expect: c23
; expect: d3
; expect: b2
; expect: b3
