(defmodule MAIN (export ?ALL))
(deffacts start (order 20))
(defmodule CHECK (import MAIN ?ALL))
(defrule big (order ?n&:(> ?n 10)) => (assert (big ?n)))
