(defclass T (is-a USER) (slot v)) (deffacts d (a 1)) (defrule r ?f <- (a ?x) => (assert (about ?f (+ 0.1 0.2))))
