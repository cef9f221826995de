"""Seeded Monte Carlo studies of the real decoder, and the paper's claims beside them."""
