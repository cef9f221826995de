"""The printed plate maps."""
