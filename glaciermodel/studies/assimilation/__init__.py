"""Fitting a glacier to what was measured on it."""
