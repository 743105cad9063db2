; A withdrawn activation is shown before the conclusions that go with the same fact.
(deffacts start (p))
(defrule conclude (declare (salience 2)) (logical (p)) => (assert (q)))
(defrule drop (declare (salience 1)) ?p <- (p) => (watch activations) (retract ?p))
(defrule on-p (p) =>)
(defrule on-q (q) =>)
; expect: <== Activation 0      on-p: f-1
; expect: <== Activation 0      on-q: f-2
