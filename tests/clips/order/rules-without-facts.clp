; Rules that start with a negation come before those that start with a test or with nothing.
(defrule a => (println a))
(defrule b (not (x)) => (println b))
(defrule c (test (< 1 2)) => (println c))
(defrule d => (println d))
(defrule e (not (y)) => (println e))
; expect: b
; expect: e
; expect: a
; expect: d
; expect: c
