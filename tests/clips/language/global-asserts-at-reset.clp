; What the expression of a global asserts during a reset stays.
(defglobal ?*root* = (assert (node top)))
(defrule seen (node ?n) => (println "node " ?n))
(defrule end (declare (salience -1)) => (println (fact-existp ?*root*)))
; expect: node top
; expect: TRUE
