"""Simulator, predictor and controller as separate processes on loopback."""
