(defmethod + ((?a STRING) (?b STRING)) (str-cat ?a ?b))
(defmethod size (?x) anything)
(defmethod size ((?x NUMBER)) number)
(defmethod size ((?x INTEGER (> ?x 9))) (create$ big (call-next-method)))
(defmethod size (?x ($?rest SYMBOL)) (length$ ?rest))
(defrule show => (println (+ "a" "b") (+ 1 2) " " (size "s") " " (size 1) (size 10) (size 1 a b)))
; expect: ab3 anything number(big number)2
