"""Numba: vector instructions and threads."""
