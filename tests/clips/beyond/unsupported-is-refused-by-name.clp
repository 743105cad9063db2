(defrule save => (println before) (constructs-to-c) (println after))
; expect: warning: unsupported-is-refused-by-name.clp:1:35: `constructs-to-c` is not supported, and fails if it is called
; expect: before
; expect: unsupported-is-refused-by-name.clp:1:35: `constructs-to-c` is not supported
; expect:   in the rule `save`
