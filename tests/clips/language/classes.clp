(defclass vehicle (is-a USER) (role abstract) (slot wheels (default 4)) (slot made (storage shared) (default 0)))
(defclass named (is-a USER) (slot label (access initialize-only) (default "none")))
(defclass van (is-a vehicle named) (role concrete) (multislot load) (slot wheels (source composite) (range 2 8)))
(defrule show =>
  (make-instance a of van (label "A") (load x y))
  (send (duplicate-instance a to b (wheels 6)) put-made 2)
  (slot-insert$ [a] load 2 z)
  (send [a] print)
  (println (class-superclasses van inherit) (class-slots van inherit) (class [b]) (instance-address [b]))
  (do-for-all-instances ((?v vehicle)) (> ?v:wheels 4) (println ?v))
  (send [b] delete)
  (instances))
; expect: [a] of van
; expect: (label "A")
; expect: (made 2)
; expect: (load x z y)
; expect: (wheels 4)
; expect: (vehicle named USER OBJECT)(label made load wheels)van<Instance-b>
; expect: [b]
; expect: [a] of van
; expect: For a total of 1 instance.
