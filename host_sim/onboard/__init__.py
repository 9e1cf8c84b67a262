"""The host's agents inside a MicroPython interpreter. These files keep to what it offers."""
