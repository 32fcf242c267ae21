"""This operation aligns pairs of sequences."""
