"""This operation tests motifs for enrichment in a set of sequences."""
