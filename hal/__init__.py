"""What a board offers to the firmware, and a driver for each part."""
