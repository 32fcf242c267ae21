"""Every back end provides these functions, which work on plain arrays and agree bit for bit."""
