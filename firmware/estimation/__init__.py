"""From sensor readings to attitude, velocity, position and wind."""
