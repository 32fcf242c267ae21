"""This operation makes a matrix of sequences or regions by motifs."""
