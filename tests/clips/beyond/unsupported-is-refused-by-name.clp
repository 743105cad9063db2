(defrule save => (println before) (bsave "image") (println after))
; expect: warning: unsupported-is-refused-by-name.clp:1:35: `bsave` is not supported, and fails if it is called
; expect: before
; expect: unsupported-is-refused-by-name.clp:1:35: `bsave` is not supported
; expect:   in the rule `save`
