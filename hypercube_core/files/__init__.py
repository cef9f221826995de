"""Readers of the files that labs bring, and the CSV writer."""
