; watch shows calls of deffunctions.
(deffunction half (?n) (div ?n 2))
(defrule go => (watch deffunctions) (println (half 8)))
; expect: DFN >> half ED:2 (8)
; expect: DFN << half ED:2 (8)
; expect: 4
