(defrule show =>
  (println (* 9223372036854775807 2) " " (/ 1 8) " " (** 2 0.5) " " 1e-5 " " 1e15 " " 123456789012345678.0 " " -0.0)
  (println (round -2.5) " " (integer 2.9) " " (mod 7.5 2) " " (max 1 1.0) " " (abs -3) " " (sqrt 16) " " (exp 1000))
  (println (< 1 2 2) (<= 1 2 2) (<> 1 2 2) (eq 1 1 1.0) (neq a b c) " " (create$ +5 .5 5. 1e 1-2 -)))
; expect: -2 0.125 1.4142135623731 1e-05 1e+15 1.23456789012346e+17 -0.0
; expect: -3 2 1.5 1 3 4.0 inf.0
; expect: FALSETRUETRUEFALSETRUE (5 0.5 5.0 1e 1-2 -)
