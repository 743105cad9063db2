(defglobal ?*rounds* = 0)
(deffacts start (go))
(defrule once (go) => (set-reset-globals FALSE) (bind ?*rounds* (+ ?*rounds* 1)) (facts) (assert (extra))
  (clear) (run) (if (< ?*rounds* 2) then (reset)))
; expect: f-1     (go)
; expect: For a total of 1 fact.
; expect: f-1     (go)
; expect: For a total of 1 fact.
