"""What keeps a fault from breaking the aircraft or cutting a hand."""
