"""Chang's trajectory is the running sum of a sequence in the tetrahedral encoding."""
