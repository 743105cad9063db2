(defmodule A (export deftemplate shared))
(deftemplate shared (slot x))
(deffacts a (shared (x 1)) (own a))
(defmodule B (import A ?ALL))
(deffacts b (own b))
(defrule show (own ?which) => (println ?which) (facts) (facts *))
(defrule MAIN::start => (focus B))
; expect: b
; expect: f-1     (shared (x 1))
; expect: f-3     (own b)
; expect: For a total of 2 facts.
; expect: f-1     (shared (x 1))
; expect: f-2     (own a)
; expect: f-3     (own b)
; expect: For a total of 3 facts.
