(deftemplate t (slot a) (slot b) (slot c))
(defglobal ?*g* = 1)
(defclass k (is-a USER) (slot x))
(defrule follow (logical (t (b ?b))) => (assert (seen ?b)))
(defrule pair ?x <- (object) (object) (seen ?) => (unmake-instance ?x) (halt))
(defrule other (seen ?) (not (done)) ?t <- (t (b 1)) => (modify ?t (b 2)))
(defrule start (declare (salience 1)) =>
  (watch facts) (watch rules) (watch activations) (watch globals) (watch instances) (watch slots)
  (bind ?*g* 2) (assert (t (b 1))))
(defrule more (seen 2) => (make-instance i of k (x 1)) (make-instance j of k))
; expect: :== ?*g* ==> 2 <== 1
; expect: ==> f-1     (t (a nil) (b 1) (c nil))
; expect: ==> Activation 0      follow: f-1
; expect: FIRE    2 follow: f-1
; expect: ==> f-2     (seen 1)
; expect: ==> Activation 0      other: f-2,*,f-1
; expect: FIRE    3 other: f-2,*,f-1
; expect: <== f-1     (t ... (b 1) ...)
; expect: <== f-2     (seen 1)
; expect: ==> f-1     (t ... (b 2) ...)
; expect: ==> Activation 0      follow: f-1
; expect: FIRE    4 follow: f-1
; expect: ==> f-3     (seen 2)
; expect: ==> Activation 0      more: f-3
; expect: FIRE    5 more: f-3
; expect: ==> instance [i] of k
; expect: ::= local slot x in instance i <- 1
; expect: ==> Activation 0      pair: [i],[i],f-3
; expect: ==> instance [j] of k
; expect: ::= local slot x in instance j <- nil
; expect: ==> Activation 0      pair: [i],[j],f-3
; expect: ==> Activation 0      pair: [j],[i],f-3
; expect: ==> Activation 0      pair: [j],[j],f-3
; expect: FIRE    6 pair: [j],[j],f-3
; expect: <== instance [j] of k
; expect: <== Activation 0      pair: <stale instance [j]>,[i],f-3
; expect: <== Activation 0      pair: [i],<stale instance [j]>,f-3
; expect: [PRCCODE4] WARNING: Execution halted during the actions of defrule 'pair'.
