; A write matches the patterns that name the slot, even if it changes nothing.
(defclass pump (is-a USER) (slot speed (default 1)) (slot colour))
(definstances start (p of pump))
(defrule speed (object (is-a pump) (speed ?s)) => (println speed ?s))
(defrule colour (object (name ?n) (colour ?c)) => (println ?n ?c))
(defrule paint (declare (salience -1)) => (send [p] put-colour red))
(defrule same (declare (salience -2)) => (modify-instance [p] (speed 1)))
; expect: speed1
; expect: [p]nil
; expect: [p]red
; expect: speed1
