; A return-value constraint after a segment tests its own field. CLIPS 6.4.2 tests the last one, and prints 1.
(deftemplate t (multislot m))
(deffacts given (p 2) (t (m 1 3)) (t (m 3 1)))
(defrule r (p ?a) (t (m $? ?x&=(+ 1 ?a) ?)) => (println ?x))
; expect: 3
