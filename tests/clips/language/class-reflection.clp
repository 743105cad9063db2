; Looking into a class.
(defclass vessel (is-a USER) (slot volume (default 3)))
(defclass jug (is-a vessel))
(defrule go => (println (slot-sources jug volume)) (println (slot-facets jug volume)) (browse-classes vessel))
; expect: (vessel)
; expect: (SGL STC INH RW LCL RCT EXC PRV RW put-volume)
; expect: vessel
; expect:   jug
