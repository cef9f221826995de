"""G-code for serial gantries."""
