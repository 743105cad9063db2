; With v1.o3, the source of v1.o3i, which must never be made again:
;   o3 run v1.clp v1.o3 --max-firings 10 --save v1.o3i
(deftemplate job (slot id (type INTEGER)) (multislot tags) (slot token (default-dynamic (gensym*))))
(defglobal ?*done* = 0)
(defclass machine (is-a USER) (slot load (default 0)))
(defmessage-handler machine take (?id) (bind ?self:load (+ ?self:load ?id)))
(defmethod label ((?n INTEGER (evenp ?n))) even)
(defmethod label (?n) odd)
(deffunction total ($?numbers) (bind ?sum 0) (foreach ?n ?numbers (bind ?sum (+ ?sum ?n))) ?sum)
(definstances plant (lathe of machine))
(deffacts jobs (job (id 1) (tags a b)) (job (id 2) (tags b c)) (job (id 3) (tags c a)) (job (id 4)) (shift day))

(defrule tagged (logical (job (id ?id) (tags $? ?tag $?))) (exists (shift day|night)) => (assert (wants ?tag)))
(defrule work "the greatest goes first"
  (declare (salience -1))
  ?job <- (job (id ?id) (token ?token))
  (not (and (job (id ?other&:(> ?other ?id))) (shift ~off)))
  =>
  (send [lathe] take ?id)
  (println "job " ?id " " ?token " " (label ?id) " " (bind ?*done* (total ?*done* 1)) " " (mod (random) 100))
  (retract ?job))
(defrule heavy (declare (salience -1)) (object (is-a machine) (load ?load&:(> ?load 8))) => (println "load " ?load))
(defrule idle (declare (salience -2)) (not (wants ?)) => (println "idle"))
