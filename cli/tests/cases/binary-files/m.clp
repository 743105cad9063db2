(assert (a 1)) (println (bsave-facts "facts.bin") " " (bload "facts.bin") " " (bload "theirs.bin")) (facts)
