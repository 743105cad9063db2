(chdir "sub") (with-open-file ("a.txt" f "w") (printout f inside crlf))
