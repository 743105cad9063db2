(defclass part (is-a USER) (role abstract) (multislot marks) (slot serial (access initialize-only)))
(defclass turning (is-a USER) (slot teeth))
(defclass cog (is-a part turning) (role concrete) (single-slot marks))
(definstances box (c of cog (serial 1)))
