(defrule first (initial-fact) => (println first) (assert (a)))
(defrule second (initial-fact) (a) => (facts))
; expect: first
; expect: f-1     (a)
; expect: For a total of 1 fact.
