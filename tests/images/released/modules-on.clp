(run) (facts *) (println (send [red] get-load) (get-defrule-list *))
