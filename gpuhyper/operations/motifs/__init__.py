"""What was read from a file of motifs: a table, other formats and the heights of logos."""
