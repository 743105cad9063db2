(defrule r => (loop-for-count (?i 50000) (println ?i)) (assert (done)) (save-facts out.fct))
