"""This package has what users hold: records, motifs, regions and results."""
