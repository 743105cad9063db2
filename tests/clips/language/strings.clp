(defrule show =>
  (println (str-cat a 1 2.5 "b" [c]) (sym-cat a 1) (sub-string 2 9 "añob") (str-index "o" "año") (upcase "añb"))
  (println (str-compare "a" "c") (str-replace "aXa" "a" "bb") (string-to-field "3 4") (eq (sym-cat FAL SE) FALSE))
  (println (explode$ "a (b) ?x 1.0 \"s\" [i]") (implode$ (create$ a "b\"c" 1.0))))
; expect: a12.5bca1ñob3AñB
; expect: -1bbXbb3TRUE
; expect: (a ( b ) ?x 1.0 "s" [i])a "b\"c" 1.0
