(deftemplate n (slot v))
(deffacts start (n (v 1)) (n (v 2)))
(defrule show =>
  (println (find-all-facts ((?a n) (?b n)) (< ?a:v ?b:v)) (find-fact ((?a n)) FALSE) (any-factp ((?a n)) (= ?a:v 2)))
  (do-for-all-facts ((?f n)) (< ?f:v 4) (assert (n (v (+ ?f:v 2)))) (print ?f:v))
  (delayed-do-for-all-facts ((?f n)) (> ?f:v 3) (assert (n (v (* ?f:v 2)))) (print " " ?f:v))
  (println " " (do-for-fact ((?f n)) (> ?f:v 5) ?f:v)))
; expect: (<Fact-1> <Fact-2>)()TRUE
; expect: 123 4 5 8
