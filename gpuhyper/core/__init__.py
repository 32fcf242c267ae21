"""Letters, quaternions, arrays, checks and errors."""
