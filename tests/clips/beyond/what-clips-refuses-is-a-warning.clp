(defclass A (is-a USER) (slot own (default 1)))
(defclass B (is-a A))
(defmessage-handler B peek () ?self:own)
(deftemplate box (slot label (type SYMBOL)))
(defrule never (box (label ?x)) (test (> ?x 1)) =>)
(defrule go => (println (send (make-instance of B) peek) " " (length$ "four")))
; expect: warning: what-clips-refuses-is-a-warning.clp:3:31: the slot `own` is private to the class `A`; CLIPS refuses this
; expect: warning: what-clips-refuses-is-a-warning.clp:5:42: argument 1 of `>` must be FLOAT or INTEGER, and is SYMBOL; CLIPS refuses this
; expect: warning: what-clips-refuses-is-a-warning.clp:6:71: argument 1 of `length$` must be MULTIFIELD, and is STRING; CLIPS refuses this
; expect: 1 4
