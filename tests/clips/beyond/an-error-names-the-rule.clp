(deffacts start (a x))
(defrule add (a ?v) => (println (+ ?v 1)))
; expect: an-error-names-the-rule.clp:2:33: expected a number, found x
; expect:   in the rule `add` with ?v = x
