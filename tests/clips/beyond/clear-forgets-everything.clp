(deftemplate t (slot a))
(defrule old => (println old))
(reset)
(clear)
(deftemplate t (slot b))
(deffacts start (t (b 1)))
(defrule new (t (b ?b)) => (println new ?b))
; expect: new1
