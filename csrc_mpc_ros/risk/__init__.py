"""Spectral risk measures, their calibration, and the margins that result."""
