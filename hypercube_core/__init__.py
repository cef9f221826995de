"""Pooling, planning, lab files and the batch folder."""
