"""This package holds letters, quaternions, arrays, checks and errors."""
