; The pp commands lay a construct out afresh, with its module.
(deftemplate crate (slot weight) (multislot marks))
(defrule heavy (crate (weight ?w&:(> ?w 9))) => (println heavy))
(defrule go => (ppdeftemplate crate) (ppdefrule heavy))
; expect: (deftemplate MAIN::crate
; expect:    (slot weight)
; expect:    (multislot marks))
; expect: (defrule MAIN::heavy
; expect:    (crate (weight ?w&:(> ?w 9)))
; expect:    =>
; expect:    (println heavy))
