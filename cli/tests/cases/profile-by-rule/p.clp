(reset) (profile constructs) (run) (profile off) (profile-info)
