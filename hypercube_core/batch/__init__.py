"""The batch: its state, its rounds and its folder."""
