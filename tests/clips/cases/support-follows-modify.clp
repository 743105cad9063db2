; Changing the base of a chain of conclusions replaces the whole chain.
(deftemplate price (slot net))
(deffacts start (price (net 100)) (raise))
(defrule tax (logical (price (net ?n))) => (assert (gross (* ?n 2))))
(defrule label (logical (gross ?g)) => (assert (label ?g)))
(defrule raise (declare (salience -1)) ?r <- (raise) ?p <- (price) => (retract ?r) (modify ?p (net 150)))
(defrule show (declare (salience -2)) (label ?g) => (println "label " ?g))
; expect: label 300
