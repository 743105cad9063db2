; Calling and listing particular methods.
(defmethod size 1 ((?x NUMBER)) number)
(defmethod size 2 ((?x INTEGER)) integer)
(defrule go => (println (call-specific-method size 1 4)) (list-defmethods size))
; expect: number
; expect: size #2  (INTEGER)
; expect: size #1  (NUMBER)
; expect: For a total of 2 methods.
