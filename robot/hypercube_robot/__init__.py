"""Drivers that talk to hardware, and the run journal."""
