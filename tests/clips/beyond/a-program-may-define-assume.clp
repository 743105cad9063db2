(deffunction assume (?x) (+ ?x 1))
(println (assume 1))
; expect: 2
