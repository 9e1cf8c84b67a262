"""From a demanded velocity to pulse widths, at any airspeed."""
