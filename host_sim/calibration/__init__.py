"""Measures the sensors and the transmitter, and fits their errors."""
