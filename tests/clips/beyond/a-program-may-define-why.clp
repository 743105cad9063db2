(deffunction why (?x) (println "because " ?x))
(defrule ask => (why rain))
; expect: because rain
