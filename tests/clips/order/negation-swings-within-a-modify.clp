; A modify lifts a negation and restores it, so a nested one fires again.
(deftemplate job (slot id) (slot runs))
(deffacts start (job (id 1) (runs 0)))
(defrule any (declare (salience 1)) (exists (job)) => (println any))
(defrule again ?j <- (job (runs ?n&:(< ?n 2))) => (modify ?j (runs (+ ?n 1))))
; expect: any
; expect: any
; expect: any
