(deffacts start (a 1) (b 1) (a 2))
(defrule one (a ?x) =>)
(defrule two (b ?y) (a ?x&:(> ?x 0)) =>)
(defrule three (not (and (a ?x) (not (b ?x)) (c))) (test (> 2 1)) =>)
(defrule show (declare (salience 1)) =>
  (foreach ?strategy (create$ breadth lex mea simplicity complexity depth)
    (println (set-strategy ?strategy))
    (agenda)))
; expect: depth
; expect: 0      three: *
; expect: 0      one: f-1
; expect: 0      two: f-2,f-1
; expect: 0      two: f-2,f-3
; expect: 0      one: f-3
; expect: For a total of 5 activations.
; expect: breadth
; expect: 0      two: f-2,f-3
; expect: 0      one: f-3
; expect: 0      two: f-2,f-1
; expect: 0      one: f-1
; expect: 0      three: *
; expect: For a total of 5 activations.
; expect: lex
; expect: 0      one: f-3
; expect: 0      two: f-2,f-3
; expect: 0      two: f-2,f-1
; expect: 0      one: f-1
; expect: 0      three: *
; expect: For a total of 5 activations.
; expect: mea
; expect: 0      one: f-1
; expect: 0      one: f-3
; expect: 0      two: f-2,f-1
; expect: 0      two: f-2,f-3
; expect: 0      three: *
; expect: For a total of 5 activations.
; expect: simplicity
; expect: 0      three: *
; expect: 0      two: f-2,f-1
; expect: 0      two: f-2,f-3
; expect: 0      one: f-1
; expect: 0      one: f-3
; expect: For a total of 5 activations.
; expect: complexity
; expect: 0      one: f-3
; expect: 0      two: f-2,f-3
; expect: 0      two: f-2,f-1
; expect: 0      one: f-1
; expect: 0      three: *
; expect: For a total of 5 activations.
