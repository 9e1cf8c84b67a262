"""One closed-loop flight: plant, sensors and firmware in lock-step."""
