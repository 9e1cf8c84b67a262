"""One file per board: its pins, buses and parts."""
