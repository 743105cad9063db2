; Facts are a set, so a derivation round a ring ends.
(deffacts start (link a b) (link b c) (link c a))
(defrule chain (link ?x ?y) (link ?y ?z) => (assert (link ?x ?z)))
(defrule count (declare (salience -1)) => (println (length$ (find-all-facts ((?f link)) TRUE))))
; expect: 9
