"""Checking the fast back ends against the reference, on the user's own machine."""
