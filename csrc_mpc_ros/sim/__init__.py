"""A simulated vehicle among simulated obstacles."""
