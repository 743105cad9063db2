(deffacts start (row a b c))
(defrule show (row $?r) => (println (length ?r) (nth 2 ?r) (member c ?r) (length "four") (str-implode (mv-append ?r d))))
; expect: 3b34a b c d
