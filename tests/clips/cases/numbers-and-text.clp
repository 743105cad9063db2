; 1 and 1.0 are different facts, as are a symbol and a string; each prints in its own way.
(deffacts start (v 1) (v 1.0) (v one) (v "one"))
(defrule show =>
  (println (length$ (find-all-facts ((?f v)) TRUE)))
  (println (/ 6 3) " " (/ 1 3) " " 1e21 " " (div -7 2) " " (mod -7 2) " " (round 2.5))
  (println (create$ a "b c" 2.50) " " (str-length "año") " " (eq 1 1.0) " " (= 1 1.0))
  (format t "%5.2f|%-4d|%s%n" 3.14159 42 "end"))
; expect: 4
; expect: 2.0 0.333333333333333 1e+21 -3 -1 3
; expect: (a "b c" 2.5) 3 FALSE TRUE
; expect:  3.14|42  |end
