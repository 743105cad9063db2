; matches counts the partial matches of a rule.
(deffacts s (left 1) (left 2) (right 2))
(defrule both (declare (salience -1)) (left ?n) (right ?n) =>)
(defrule go => (println (matches both terse)) (matches both))
; expect: (3 1 1)
; expect: Matches for Pattern 1
; expect: f-1
; expect: f-2
; expect: Matches for Pattern 2
; expect: f-3
; expect: Partial matches for CEs 1 - 2
; expect: f-2,f-3
; expect: Activations
; expect: f-2,f-3
