"""The vehicle model and the MPPI controller."""
