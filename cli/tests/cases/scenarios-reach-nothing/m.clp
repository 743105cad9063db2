(defrule show (memo ?x) =>)
