; The order of the built-in subclasses.
(defrule go => (println (class-subclasses NUMBER)))
; expect: (INTEGER FLOAT)
