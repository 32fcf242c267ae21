"""Each format that is written has a file here."""
