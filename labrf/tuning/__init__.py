"""Tuner models and the closed loop that adjusts them."""
