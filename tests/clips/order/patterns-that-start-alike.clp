; A fact meets patterns that start alike one after another, wherever their rules are.
(deffacts start (p 1 2))
(defrule a (p 1 ?) => (println a))
(defrule b (p ? 2) => (println b))
(defrule c (p 1 2) => (println c))
(defrule d (p ? ?) => (println d))
; expect: a
; expect: b
; expect: c
; expect: d
