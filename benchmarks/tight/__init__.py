"""Drives through tight places. `tight_spaces.py` runs them."""
