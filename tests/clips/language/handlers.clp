(defclass a (is-a USER) (slot x (visibility public)) (slot y (default 0)))
(defclass b (is-a a))
(defmessage-handler a go around (?n) (println around) (override-next-handler (+ ?n 1)))
(defmessage-handler a go before (?n) (println a-before))
(defmessage-handler b go before (?n) (println b-before))
(defmessage-handler a go (?n) (bind ?self:x ?n) (next-handlerp))
(defmessage-handler b go (?n) (create$ (call-next-handler) (dynamic-get x)))
(defmessage-handler b go after (?n) (println b-after))
(defmessage-handler a go after (?n) (println a-after))
(defmessage-handler a put-x after (?value) (bind ?self:y 3))
(defmessage-handler NUMBER twice () (* 2 ?self))
(defrule show => (println (send (make-instance i of b (x 0)) go 1)) (println (send [i] get-y) (send 4 twice)))
; expect: around
; expect: b-before
; expect: a-before
; expect: a-after
; expect: b-after
; expect: (FALSE 2)
; expect: 38
