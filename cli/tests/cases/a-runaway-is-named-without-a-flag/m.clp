(defrule grow => (bind ?s x) (while TRUE (bind ?s (str-cat ?s ?s))))
