(deftemplate part (slot code)) (defrule r => (exit)) (reset) (run)
