"""Compiling kernels with numba, and the small operations that they share."""
