(defrule try => (println (open "notes.txt" notes "w") (read)))
; expect: warning: the host does not let programs write files
; expect: FALSEEOF
