"""This operation is the scan under FIMO's model."""
