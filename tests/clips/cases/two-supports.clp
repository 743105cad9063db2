; A conclusion stays until its last support goes.
(deffacts start (source mains) (source battery))
(defrule lit (declare (salience 5)) (logical (source ?)) => (assert (lit)))
(defrule cut (lit) ?s <- (source ?) => (retract ?s) (println "cut one"))
(defrule dark (declare (salience -1)) (not (lit)) => (println "dark"))
; expect: cut one
; expect: cut one
; expect: dark
