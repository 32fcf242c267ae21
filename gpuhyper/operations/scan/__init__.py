"""This operation scans sequences for motifs."""
