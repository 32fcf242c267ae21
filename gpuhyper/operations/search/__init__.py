"""This operation ranks the records of a database against queries."""
