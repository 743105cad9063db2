; A negation matches again once its last blocker is gone, and not before.
(deffacts start (step 1))
(defrule quiet (declare (salience 5)) (not (alarm ?)) => (println "quiet"))
(defrule raise ?s <- (step 1) => (retract ?s) (assert (alarm a) (alarm b) (step 2)))
(defrule clear-a ?s <- (step 2) ?a <- (alarm a) => (retract ?s ?a) (println "a cleared") (assert (step 3)))
(defrule clear-b ?s <- (step 3) ?b <- (alarm b) => (retract ?s ?b) (println "b cleared"))
; expect: quiet
; expect: a cleared
; expect: b cleared
; expect: quiet
