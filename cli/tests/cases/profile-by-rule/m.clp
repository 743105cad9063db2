(deffunction slow () (loop-for-count 200000))
(deffacts a (n 1) (n 2))
(defrule quick (n ?) =>)
(defrule dear => (slow))
