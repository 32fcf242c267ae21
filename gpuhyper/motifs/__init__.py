"""Motif scanning."""
