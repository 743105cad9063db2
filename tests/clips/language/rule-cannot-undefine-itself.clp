; A rule that is firing cannot be removed.
(deffacts s (step 1) (step 2))
(defrule once (step ?n) => (println "step " ?n) (undefrule once))
; expect: step 2
; expect: step 1
