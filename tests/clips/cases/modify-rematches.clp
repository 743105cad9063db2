; A modify that changes any slot matches the fact afresh; one that changes nothing does not. The index stays.
(deftemplate pet (slot name) (slot age))
(deffacts start (pet (name rex) (age 3)) (step 1))
(defrule greet (declare (salience 5)) ?p <- (pet (name ?n)) => (println ?n " is fact " (fact-index ?p)))
(defrule same ?s <- (step 1) ?p <- (pet) => (retract ?s) (modify ?p (age 3)) (println "same") (assert (step 2)))
(defrule older ?s <- (step 2) ?p <- (pet) => (retract ?s) (modify ?p (age 4)) (println "older"))
; expect: rex is fact 1
; expect: same
; expect: older
; expect: rex is fact 1
