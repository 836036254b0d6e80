"""Fitting a few settings to observations of a glacier's present state."""
