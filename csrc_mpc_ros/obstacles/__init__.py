"""Observed and predicted obstacles, and the predictors between them."""
