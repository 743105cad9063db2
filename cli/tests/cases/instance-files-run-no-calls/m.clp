(defclass A (is-a USER) (slot v))
