; Tests with `or` give the same matches in the same order, whichever fact comes last and whatever sort of number it holds.
(deffacts cells (cell a 1 1) (cell b 1.0 2) (cell c 2 2) (cell d 3 3) (cell e 3 0.5))
(defrule neighbours
  (cell ?one ?row ?column)
  (cell ?other&~?one ?r ?c)
  (test (and (or (= ?row ?r) (= ?column ?c)) (or (< ?column ?c) (< ?row ?r))))
  => (println ?one " " ?other))
(defrule twins (cell ?one ?row ?column) (cell ?other&~?one ? ?row|?column) => (println ?one "~" ?other))
; expect: e d
; expect: e~d
; expect: c~b
; expect: b c
; expect: b~c
; expect: a b
