"""This operation cross-correlates sequences as quaternions."""
