; Worlds and explanations need no script.
(deffacts plant (needs shop db))
(defrule spread (logical (down ?base) (needs ?user ?base)) => (assert (down ?user)))
(reset)
(println (what-if (assert (down db)) (run) (length$ (get-fact-list))) " " (length$ (get-fact-list)))
(why-not spread)
(enter-world (open-world outage))
(assert (down db))
(run)
(println (current-world) " " (diff-world))
(why 3)
(enter-world root)
(facts)
(enter-world (open-world other))
(assert (spare db))
(drop-world)
(commit-world outage)
(println (current-world))
(facts)
; expect: 3 1
; expect: spread has not fired
; expect:   condition 1 fails: (down ?base)
; expect: outage + (down db)
; expect: + (down shop)
; expect: 2
; expect: (down shop) by spread
; expect:   (down db) is assumed
; expect:   (needs shop db) is given
; expect: f-1     (needs shop db)
; expect: For a total of 1 fact.
; expect: root
; expect: f-1     (needs shop db)
; expect: f-2     (down db)
; expect: f-3     (down shop)
; expect: For a total of 3 facts.
