(deffacts start (a 1) (b 1) (a 2) (b 2))
(defrule old (declare (salience -1)) (a ?) =>)
(defrule write => (build "(defrule new (a ?x) (b ?y) => (println ?x ?y))"))
; expect: 22
; expect: 12
; expect: 21
; expect: 11
