"""From a mission to a demanded velocity and heading."""
