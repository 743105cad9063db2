; Saved part of the way through a run, with a module in focus.
(defmodule MAIN (export ?ALL))
(deftemplate parcel (slot id) (slot state (default new)))
(defclass VAN (is-a USER) (slot load (default 0)))
(definstances vans (red of VAN))
(deffacts start (parcel (id 1)) (parcel (id 2)) (parcel (id 3)))
(defrule pack ?p <- (parcel (id ?i) (state new)) => (println "pack " ?i) (modify ?p (state packed)) (focus SHIP))
(defmodule SHIP (import MAIN ?ALL))
(defrule ship (logical (parcel (id ?i) (state packed))) => (println "ship " ?i) (assert (sent ?i)) (send [red] put-load ?i))
