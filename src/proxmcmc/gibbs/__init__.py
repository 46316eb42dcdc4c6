"""The engine for conditionally Gaussian models, in NumPy and Numba."""
