"""Dot matrices."""
