"""MAVLink 2: what a ground station sees of the aircraft, and what it may ask of it."""
