; A program may define the class that CLIPS 6.4 dropped.
(defclass INITIAL-OBJECT (is-a USER))
(defrule go => (println (make-instance first of INITIAL-OBJECT)))
; expect: [first]
