"""Ranking a database against queries."""
