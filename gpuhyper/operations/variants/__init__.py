"""This operation finds the sites that variants break or make."""
