"""NumPy: short, plainly right, the oracle and the last fallback."""
