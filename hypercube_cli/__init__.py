"""The hypercube command."""
