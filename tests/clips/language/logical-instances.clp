(defclass alarm (is-a USER))
(defmessage-handler alarm delete before () (println "deleting " (instance-name ?self)))
(deffacts start (fire))
(defrule raise (logical (fire)) => (make-instance a of alarm))
(defrule end ?f <- (fire) (object (is-a alarm)) => (retract ?f) (println (instance-existp [a])))
; expect: deleting [a]
; expect: FALSE
