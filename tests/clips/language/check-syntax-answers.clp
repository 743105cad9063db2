; check-syntax has its own answers for text that is no form.
(defrule go => (println (check-syntax "walnut")) (println (check-syntax "(+ 1 2) 3")))
; expect: MISSING-LEFT-PARENTHESIS
; expect: EXTRANEOUS-INPUT-AFTER-LAST-PARENTHESIS
