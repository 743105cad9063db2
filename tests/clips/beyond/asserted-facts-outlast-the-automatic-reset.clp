(deffacts early (a 1))
(assert (a 2))
(deffacts late (a 3))
(defrule show (a ?x) => (println ?x))
; expect: 3
; expect: 2
; expect: 1
