;;; Prints the nanoseconds that SBCL takes to read a slot by a name known only at run time: `plain NS` for a standard class,
;;; and `demon NS` for one whose metaclass counts the reads in a :before method. Run it with `sbcl --script`.
(declaim (optimize (speed 1) (safety 1) (debug 0)))

(defconstant +reads+ 20000000)
(declaim (type fixnum *count*))
(sb-ext:defglobal *count* 0)

(defclass counting-class (standard-class) ())

(defmethod sb-mop:validate-superclass ((class counting-class) (superclass standard-class))
  t)

(defmethod sb-mop:slot-value-using-class :before ((class counting-class) object slot)
  (declare (ignore object slot))
  (incf *count*))

(defclass pump ()
  ((id :initform 1) (speed :initform 1) (level :initform 1) (limit :initform 1)))

(defclass counted-pump (pump) ()
  (:metaclass counting-class))

;; Out of line, so that the compiler never sees a constant name.
(declaim (notinline nanoseconds-per-read))
(defun nanoseconds-per-read (object name)
  (let ((start (get-internal-real-time))
        (total 0))
    (declare (fixnum total))
    (dotimes (i +reads+)
      (incf total (the fixnum (slot-value object name))))
    (assert (= total +reads+))
    (/ (* 1d9 (- (get-internal-real-time) start)) internal-time-units-per-second +reads+)))

(defun print-time (label class)
  (let ((object (make-instance class)))
    ;; The first pass fills the caches of dispatch.
    (nanoseconds-per-read object 'level)
    (setf *count* 0)
    (format t "~a ~,2f~%" label (nanoseconds-per-read object 'level))))

(print-time "plain" 'pump)
(assert (= *count* 0))
(print-time "demon" 'counted-pump)
(assert (= *count* +reads+))
