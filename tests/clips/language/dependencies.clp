; dependencies and dependents list logical support.
(deffacts s (rain))
(defrule wet (logical ?r <- (rain)) => (bind ?w (assert (wet))) (dependencies ?w) (dependents ?r))
; expect: f-1
; expect: f-2
