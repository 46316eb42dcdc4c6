"""Draws and their diagnostics, in NumPy."""
