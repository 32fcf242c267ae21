"""The reference back end is short, plainly right NumPy: the oracle and the last fallback."""
