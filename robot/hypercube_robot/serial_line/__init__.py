"""Driving a G-code gantry, and its pump, over serial ports."""
