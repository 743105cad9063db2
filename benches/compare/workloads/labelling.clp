; Labels the lines of a drawing of staircases as convex, concave or occluding, in the manner of Waltz: every junction starts
; with all the readings of its shape, and loses those that a neighbour cannot agree with. Stages, negation and retraction.
; Reads the number of staircases from standard input.
;
; An edge is a line seen from one end. Its heading counts eighths of a turn anticlockwise from east. Its label is plus
; (convex), minus (concave), or right or left for the side on which an occluding face lies.
(deftemplate point (slot id) (slot figure) (slot x) (slot y))
(deftemplate edge (slot from) (slot to) (slot heading))
(deftemplate junction (slot at) (slot shape) (multislot ends))
(deftemplate claim (slot reading) (slot from) (slot to) (slot label))
(defglobal ?*seed* = 5 ?*points* = 0 ?*readings* = 0 ?*labels* = 0 ?*check* = 0)

; The labels of each shape's edges, anticlockwise.
(deffacts catalogue
  (legal ell left right) (legal ell right left) (legal ell right plus)
  (legal ell plus left) (legal ell left minus) (legal ell minus right)
  (legal arrow left plus right) (legal arrow plus minus plus) (legal arrow minus plus minus)
  (legal fork plus plus plus) (legal fork minus minus minus)
  (legal fork right left minus) (legal fork minus right left) (legal fork left minus right)
  (legal tee right plus left) (legal tee right minus left) (legal tee right left left) (legal tee right right left)
  (reverse plus plus) (reverse minus minus) (reverse left right) (reverse right left))

(deffunction roll (?low ?high)
  (bind ?*seed* (mod (* ?*seed* 48271) 2147483647))
  (+ ?low (mod ?*seed* (+ (- ?high ?low) 1))))

(deffunction dot (?figure ?x ?y)
  (bind ?*points* (+ ?*points* 1))
  (assert (point (id ?*points*) (figure ?figure) (x ?x) (y ?y)))
  ?*points*)

(deffunction stroke (?from $?through)
  (foreach ?to ?through
    (assert (line ?from ?to))
    (bind ?from ?to)))

; A beam that sticks out from behind the wall between two points, which it meets in three tees.
(deffunction draw-beam (?figure ?foot ?top)
  (bind ?x (- 0 (roll 3 9)))
  (bind ?wall (create$ (dot ?figure 0 2) (dot ?figure 0 4) (dot ?figure 0 5)))
  (bind ?corner (dot ?figure ?x 4))
  (stroke ?foot ?wall ?top)
  (stroke (nth$ 1 ?wall) (dot ?figure ?x 2) ?corner (dot ?figure (+ ?x 1) 5) (nth$ 3 ?wall))
  (stroke ?corner (nth$ 2 ?wall)))

; Stairs that rise to the left, seen from above and to the right. Each figure has coordinates of its own.
(deffunction draw-stairs (?figure)
  (bind ?steps (roll 1 6))
  (bind ?x (* 10 ?steps))
  (bind ?y 0)
  (bind ?foot (dot ?figure 0 0))
  (bind ?front (dot ?figure ?x 0))
  (bind ?back (dot ?figure (+ ?x 3) 3))
  (stroke ?foot ?front ?back)
  (loop-for-count (?corner 1 (* 2 ?steps))
    (if (oddp ?corner) then (bind ?y (+ ?y (roll 6 9))) else (bind ?x (- ?x 10)))
    (bind ?next-front (dot ?figure ?x ?y))
    (bind ?next-back (dot ?figure (+ ?x 3) (+ ?y 3)))
    (stroke ?front ?next-front ?next-back ?back)
    (bind ?front ?next-front)
    (bind ?back ?next-back))
  (if (= (roll 0 1) 0) then (stroke ?foot ?front) else (draw-beam ?figure ?foot ?front)))

(deffunction heading (?dx ?dy)
  (if (= ?dy 0) then (return (if (> ?dx 0) then 0 else 4)))
  (bind ?upward (if (> ?dx 0) then 1 else (if (= ?dx 0) then 2 else 3)))
  (if (> ?dy 0) then ?upward else (- 8 ?upward)))

(deffunction turn (?from ?to) (mod (+ (- ?to ?from) 8) 8))

(defrule draw
  =>
  (loop-for-count (?figure 1 (read)) (draw-stairs ?figure))
  (assert (stage split) (to-come classify propose outline filter total)))

(defrule next-stage
  (declare (salience -5))
  ?stage <- (stage ?)
  ?list <- (to-come ?next $?rest)
  =>
  (retract ?stage ?list)
  (assert (stage ?next) (to-come ?rest)))

(defrule split-line
  (stage split)
  ?line <- (line ?a ?b)
  (point (id ?a) (x ?ax) (y ?ay))
  (point (id ?b) (x ?bx) (y ?by))
  =>
  (retract ?line)
  (bind ?heading (heading (- ?bx ?ax) (- ?by ?ay)))
  (assert (edge (from ?a) (to ?b) (heading ?heading))
          (edge (from ?b) (to ?a) (heading (turn 4 ?heading)))))

(defrule classify-ell
  (stage classify)
  (edge (from ?p) (to ?a) (heading ?ha))
  (edge (from ?p) (to ?b&~?a) (heading ?hb&:(< (turn ?ha ?hb) 4)))
  (not (edge (from ?p) (to ~?a&~?b)))
  =>
  (assert (junction (at ?p) (shape ell) (ends ?a ?b))))

(defrule classify-arrow-or-tee
  (stage classify)
  (edge (from ?p) (to ?a) (heading ?ha))
  (edge (from ?p) (to ?b&~?a) (heading ?hb))
  (edge (from ?p) (to ?c&~?a&~?b) (heading ?hc&:(< (turn ?ha ?hb) (turn ?ha ?hc) 5)))
  =>
  (assert (junction (at ?p) (shape (if (= (turn ?ha ?hc) 4) then tee else arrow)) (ends ?a ?b ?c))))

(defrule classify-fork
  (stage classify)
  (edge (from ?p) (to ?a) (heading ?ha))
  (edge (from ?p) (to ?b&~?a) (heading ?hb&:(< (turn ?ha ?hb) 4)))
  (edge (from ?p) (to ?c&~?a&~?b) (heading ?hc&:(< (turn ?hb ?hc) 4)&:(< (turn ?hc ?ha) 4)))
  (not (junction (at ?p)))
  =>
  (assert (junction (at ?p) (shape fork) (ends ?a ?b ?c))))

(defrule propose
  (stage propose)
  (junction (at ?p) (shape ?shape) (ends $?ends))
  (legal ?shape $?labels)
  =>
  (bind ?*readings* (+ ?*readings* 1))
  (foreach ?end ?ends
    (assert (claim (reading ?*readings*) (from ?p) (to ?end) (label (nth$ ?end-index ?labels))))))

; The outline is walked clockwise from the left end of the base, so the figure is always on the right.
(defrule start-outline
  (stage outline)
  (point (id ?p) (figure ?figure) (x ?x) (y ?y))
  (not (point (figure ?figure) (y ?lower&:(< ?lower ?y))))
  (not (point (figure ?figure) (y ?y) (x ?further&:(< ?further ?x))))
  (edge (from ?p) (to ?q) (heading 2))
  =>
  (assert (outline ?p ?q)))

(defrule follow-outline
  (stage outline)
  (outline ?p ?q)
  (edge (from ?q) (to ?p) (heading ?back))
  (edge (from ?q) (to ?r) (heading ?on))
  (not (edge (from ?q) (heading ?other&:(> (turn ?back ?other) (turn ?back ?on)))))
  =>
  (assert (outline ?q ?r)))

(defrule against-outline
  (stage filter)
  (outline ?p ?q)
  (claim (reading ?reading) (from ?p) (to ?q) (label ~right))
  (not (refuted ?reading))
  =>
  (assert (refuted ?reading)))

(defrule against-neighbour
  (stage filter)
  (claim (reading ?reading) (from ?p) (to ?q) (label ?label))
  (reverse ?label ?reversed)
  (not (claim (from ?q) (to ?p) (label ?reversed)))
  (not (refuted ?reading))
  =>
  (assert (refuted ?reading)))

(defrule withdraw
  (stage filter)
  (refuted ?reading)
  ?claim <- (claim (reading ?reading))
  =>
  (retract ?claim))

(defrule total
  (stage total)
  (claim (from ?p) (to ?q&:(< ?p ?q)) (label ?label))
  =>
  (bind ?*labels* (+ ?*labels* 1))
  (bind ?*check* (mod (+ ?*check* (* (+ ?p ?q) (member$ ?label (create$ plus minus left right)))) 1000003)))

(defrule report (declare (salience -10)) => (println "points " ?*points* " labels " ?*labels* " check " ?*check*))
