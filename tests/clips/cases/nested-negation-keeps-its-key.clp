; What blocks one key leaves the other keys alone.
(deffacts start (van red) (van blue) (parcel red p1) (parcel blue p2) (signed p2))
(defrule all-signed (van ?v) (not (and (parcel ?v ?p) (not (signed ?p)))) => (println ?v " is done"))
; expect: blue is done
