"""The scan under FIMO's model."""
