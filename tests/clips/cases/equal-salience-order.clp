; Real programs lean on the order among rules of equal salience.
(deffacts start (a 1) (a 2) (b 1) (b 2) (row x y z))
(defrule one (a ?x) => (println "one " ?x))
(defrule two (a ?x) (b ?y) => (println "two " ?x " " ?y))
(defrule three (a ?x) => (println "three " ?x))
(defrule four (row $? ?item $?) => (println "four " ?item))
(defrule five => (println "five"))
(defrule six => (println "six"))
; expect: four x
; expect: four y
; expect: four z
; expect: two 1 2
; expect: two 2 2
; expect: two 1 1
; expect: two 2 1
; expect: one 2
; expect: three 2
; expect: one 1
; expect: three 1
; expect: five
; expect: six
