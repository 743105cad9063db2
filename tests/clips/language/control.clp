(deffunction first-even ($?numbers) (foreach ?n ?numbers (if (evenp ?n) then (return ?n))) none)
(deffunction name (?n) (switch ?n (case 1 then one) (case 2 then two) (default many)))
(defrule show =>
  (println (first-even 1 (create$ 3 4) 6) (first-even) (name 2) (name 7))
  (bind ?i 0)
  (while TRUE do (bind ?i (+ ?i 1)) (if (> ?i 2) then (break)))
  (loop-for-count (?j 2 ?i) (print ?j))
  (progn$ (?x (create$ a b)) (print ?x ?x-index))
  (println (and 1 2) (or FALSE FALSE) (if FALSE then 1) (+ (expand$ (create$ 1 2)) 3) (funcall max 1 2))
  (println (try (bind ?i 9) (div 1 0) catch (print caught)) ?i (eval "(* 2 3)")))
; expect: 4nonetwomany
; expect: 23a1b2TRUEFALSEFALSE62
; expect: caughtTRUE96
