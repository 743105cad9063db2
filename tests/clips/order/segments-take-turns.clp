; Patterns that share a segment are tried together at each of its lengths. Equal splits each fire.
(deffacts start (row x y x))
(defrule a (row $?before x $?) => (println a ?before))
(defrule b (row $? ?any $?) => (println b ?any))
(defrule c (row $? x $?) => (println c))
; expect: a()
; expect: c
; expect: bx
; expect: by
; expect: a(x y)
; expect: c
; expect: bx
