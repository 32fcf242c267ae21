"""Each format that is read has a file here."""
