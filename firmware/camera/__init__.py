"""A camera on a stabilised pan and tilt mount, and its shutter."""
