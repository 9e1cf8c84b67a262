"""Checks of an aircraft on the bench: sensors, servos and motors."""
