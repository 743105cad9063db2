(deffunction ask () (print "[asked]") yes)
(defrule show => (printout t "Ready? " (ask) tab (create$ "a" 1.0) crlf))
; expect: Ready? [asked]yes	("a" 1.0)
