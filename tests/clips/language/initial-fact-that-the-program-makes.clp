(defrule ensure (not (initial-fact)) => (set-strategy Breadth) (assert (initial-fact)))
(defrule start (initial-fact) => (facts))
; expect: f-1     (initial-fact)
; expect: For a total of 1 fact.
