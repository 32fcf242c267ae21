"""This package holds the three back ends.

They take and return plain arrays, and know nothing of files or options.
"""
