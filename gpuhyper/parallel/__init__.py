"""Running pieces of work side by side while keeping their order."""
