(defclass k (is-a USER))
(defrule show => (assert (a)) (make-instance of k) (bind ?f (assert (b))) (assert (c ?f)) (retract ?f)
  (println ?f " " (fact-existp ?f) " " (fact-index ?f) " " (modify ?f)) (facts))
; expect: <Fact-2> FALSE -1 FALSE
; expect: f-1     (a)
; expect: f-3     (c <Fact-2>)
; expect: For a total of 2 facts.
