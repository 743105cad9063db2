; A wrong argument to a fact function gives FALSE, and the actions go on.
(deffacts s (found nothing))
(defrule go (found ?f) =>
  (println "colour " (fact-slot-value ?f colour))
  (println "after"))
; expect: colour FALSE
; expect: after
