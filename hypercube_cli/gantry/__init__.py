"""What the gantry commands say and ask."""
