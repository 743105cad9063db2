; The place of exists among the patterns does not change how often a rule fires.
(deffacts start (shop open) (guest 1) (guest 2) (guest 3))
(defrule leading (declare (salience 1)) (exists (guest ?)) (shop open) => (println "leading"))
(defrule trailing (shop open) (exists (guest ?)) => (println "trailing"))
; expect: leading
; expect: trailing
