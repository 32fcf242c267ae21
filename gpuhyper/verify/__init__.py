"""This package checks the fast back ends against the reference, on the user's machine."""
