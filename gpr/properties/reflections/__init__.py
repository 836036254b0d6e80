"""Reflection indices, and their change between surveys."""
