(defrule show (object (is-a Room) (label ?l) (next ?n)) => (println ?l " leads to " (send ?n get-label)))
