"""What flies: scheduler, estimation, control, guidance and parameters."""
