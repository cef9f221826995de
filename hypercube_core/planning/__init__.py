"""From pools to an audited liquid plan."""
