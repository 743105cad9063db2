; Seats diners in a row, depth first, so that neighbours differ in sex and share a hobby, in the manner of Miss Manners.
; A control fact makes and unmakes a large conflict set at every step, and each plan copies the places of its parent.
; Reads the number of diners, which must be even, from standard input.
(deftemplate diner (slot id) (slot sex))
(deftemplate plan (slot id) (slot parent) (slot filled) (slot end))
(deftemplate place (slot plan) (slot chair) (slot diner))
(defglobal ?*plans* = 1 ?*check* = 0)

(defrule invite
  =>
  (bind ?n (read))
  (bind ?seed 11)
  (loop-for-count (?id 1 ?n)
    (assert (diner (id ?id) (sex (if (evenp ?id) then female else male))))
    ; Any two pairs out of three hobbies overlap, so the search takes no exponential time.
    (bind ?seed (mod (* ?seed 48271) 2147483647))
    (assert (enjoys ?id (mod ?seed 3)) (enjoys ?id (mod (+ ?seed 1) 3))))
  (assert (chairs ?n)
          (plan (id 1) (parent 0) (filled 1) (end 1))
          (place (plan 1) (chair 1) (diner 1))
          (task extend)))

(defrule extend
  ?task <- (task extend)
  (plan (id ?plan) (filled ?filled) (end ?end))
  (diner (id ?end) (sex ?sex))
  (enjoys ?end ?hobby)
  (enjoys ?next ?hobby)
  (diner (id ?next) (sex ~?sex))
  (not (place (plan ?plan) (diner ?next)))
  (not (tried ?plan ?next))
  ; The longest plan goes first, whatever the order of the agenda.
  (not (plan (filled ?more&:(> ?more ?filled))))
  =>
  (retract ?task)
  (bind ?*plans* (+ ?*plans* 1))
  (assert (tried ?plan ?next)
          (plan (id ?*plans*) (parent ?plan) (filled (+ ?filled 1)) (end ?next))
          (place (plan ?*plans*) (chair (+ ?filled 1)) (diner ?next))
          (task copy ?*plans*)))

(defrule back-up
  (declare (salience -1))
  (task extend)
  ?dead-end <- (plan (id ?plan))
  (not (plan (parent ?plan)))
  =>
  (retract ?dead-end))

(defrule copy-place
  (task copy ?plan)
  (plan (id ?plan) (parent ?parent))
  (place (plan ?parent) (chair ?chair) (diner ?diner))
  (not (place (plan ?plan) (diner ?diner)))
  =>
  (assert (place (plan ?plan) (chair ?chair) (diner ?diner))))

(defrule copied
  (declare (salience -1))
  ?task <- (task copy ?plan)
  (plan (id ?plan) (filled ?filled))
  (chairs ?n)
  =>
  (retract ?task)
  (if (= ?filled ?n) then (assert (task total ?plan)) else (assert (task extend))))

(defrule total
  (task total ?plan)
  (place (plan ?plan) (chair ?chair) (diner ?diner))
  =>
  (bind ?*check* (mod (+ ?*check* (* ?chair ?chair ?diner)) 1000003)))

(defrule report (declare (salience -10)) => (println "plans " ?*plans* " check " ?*check*))
