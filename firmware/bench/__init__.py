"""What a board runs for `tiltbody bench` and `tiltbody calibrate`. It cannot arm."""
