(deftemplate t (slot a))
(defrule show => (assert (t (a 1))) (println (modify (assert (t (a 2))) (a 1))) (facts)
  (set-fact-duplication TRUE) (println (assert (t (a 1)))))
; expect: <Fact-1>
; expect: f-1     (t (a 1))
; expect: For a total of 1 fact.
; expect: <Fact-3>
