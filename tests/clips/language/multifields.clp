(deffunction longer (?a ?b) (> (str-length ?a) (str-length ?b)))
(defrule show =>
  (bind ?m (create$ a b c a))
  (println (nth$ 2 ?m) (nth$ 9 ?m) (member$ c ?m) (member$ (create$ b c) ?m) (subseq$ ?m 0 2) (first$ ?m) (rest$ ?m))
  (println (insert$ ?m 9 x) (delete$ ?m 2 3) (replace$ ?m 1 2 x y z) (delete-member$ ?m a) (replace-member$ ?m q a))
  (println (union$ ?m (create$ d)) (intersection$ ?m (create$ c a)) (difference$ ?m (create$ a)) (subsetp (create$ b) ?m))
  (println (sort > 3 1 2) (sort longer ccc bb aa d)))
; expect: bnil3(2 3)(a b)(a)(b c a)
; expect: (a b c a x)(a a)(x y z c a)(b c)(q b c q)
; expect: (a b c d)(a c)(b c)TRUE
; expect: (1 2 3)(d bb aa ccc)
