(deffacts start (seed))
(defrule a (logical (seed)) => (assert (a)))
(defrule b (logical (a)) => (assert (b)))
(defrule back (logical (b)) => (assert (a)))
(defrule cut (declare (salience -1)) ?s <- (seed) => (retract ?s) (facts))
; expect: f-2     (a)
; expect: f-3     (b)
; expect: For a total of 2 facts.
