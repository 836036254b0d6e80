"""Velocity analysis of CMP and WARR gathers."""
