"""A virtual gantry."""
