"""Which samples are tested together, and what the results mean."""
