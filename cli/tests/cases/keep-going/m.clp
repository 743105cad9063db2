(deffacts a (n 1))
stray words
(deffunction broken () (no-such))
(defrule fine (n ?x) => (println "n " ?x))
(defrule unclosed (n ?x) =>
(defrule last (declare (salience -1)) => (println last))
