"""Velocity, water and channels from the diffractions on a line."""
