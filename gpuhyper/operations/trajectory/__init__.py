"""Chang's trajectory: the running sum of a sequence in the tetrahedral encoding."""
