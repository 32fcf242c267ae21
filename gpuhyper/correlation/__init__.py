"""Quaternion cross-correlation."""
