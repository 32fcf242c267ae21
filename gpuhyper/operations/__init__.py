"""The operations, named as their commands. Each has `api`, `job` and, if it needs them, `options`."""
