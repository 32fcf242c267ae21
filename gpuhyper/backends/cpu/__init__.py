"""The cpu back end is compiled by Numba, and uses vector instructions and threads."""
