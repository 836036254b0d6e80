"""Timing echoes, fitting their curves, and layers from the velocities that follow."""
