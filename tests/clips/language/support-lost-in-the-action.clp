; With the last logical fact gone nothing more is asserted. With an earlier one gone, it is asserted to stay.
(deffacts start (a) (b) (c) (d))
(defrule last (logical (a) ?f <- (b)) => (retract ?f) (println (assert (from-last))))
(defrule first (logical ?f <- (c) (d)) => (retract ?f) (println (assert (from-first))) (facts))
; expect: <Fact-5>
; expect: f-1     (a)
; expect: f-2     (b)
; expect: f-4     (d)
; expect: f-5     (from-first)
; expect: For a total of 4 facts.
; expect: FALSE
