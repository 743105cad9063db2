(defmodule MAIN (export ?ALL))
(deffacts start (step) (trouble no))
(defrule go (step) => (println (get-focus-stack)) (focus A B))
(defrule last (declare (salience -1)) => (println last))
(defmodule A (import MAIN ?ALL))
(defrule leave => (println (get-current-module) (get-focus-stack)) (assert (trouble yes)) (return) (println never))
(defrule left-behind => (println never))
(defmodule B (import MAIN ?ALL))
(defrule b => (println b))
(defmodule C (import MAIN deftemplate trouble))
(defrule c (declare (auto-focus TRUE)) (trouble yes) => (println c) (facts))
; expect: (MAIN)
; expect: A(A B MAIN)
; expect: c
; expect: f-2     (trouble no)
; expect: f-3     (trouble yes)
; expect: For a total of 2 facts.
; expect: b
; expect: last
