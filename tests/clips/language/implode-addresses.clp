; implode$ puts no quotes round an address.
(deffacts s (pear) (plum))
(defrule go => (println (implode$ (get-fact-list))))
; expect: <Fact-1> <Fact-2>
