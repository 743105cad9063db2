(defglobal ?*urgency* = 0 ?*mode* = (set-salience-evaluation every-cycle))
(deffacts start (job 1) (job 2) (alarm))
(defrule work (declare (salience 1)) (job ?n) => (println job ?n) (bind ?*urgency* 5))
(defrule ring (declare (salience ?*urgency*)) (alarm) => (println alarm))
; expect: job2
; expect: alarm
; expect: job1
