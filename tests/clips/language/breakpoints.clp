; A breakpoint stops the run before the rule.
(defrule first (declare (salience 1)) => (set-break second) (println one))
(defrule second => (println two))
; expect: one
; expect: Breaking on rule second.
