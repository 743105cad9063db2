(defrule ask => (println (read) ": " (readline)))
(reset)
(run)
Ann
very well
(println done)
(exit)
