; The order in which refresh brings activations back.
(deffacts s (cup 1) (cup 2) (lid x) (lid y))
(defrule pair (cup ?c) (lid ?l) => (println ?c ?l))
(defrule again (declare (salience -1)) => (println again) (refresh pair))
; expect: 1y
; expect: 2y
; expect: 1x
; expect: 2x
; expect: again
; expect: 2x
; expect: 1x
; expect: 2y
; expect: 1y
