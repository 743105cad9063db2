(deffunction print (?x) (printout t "<" ?x ">" crlf))
(deffunction member (?x) mine)
(defrule show => (print (member 1)))
; expect: warning: a-program-may-define-a-built-in.clp:1:1: `print` takes the place of the built-in function
; expect: <mine>
