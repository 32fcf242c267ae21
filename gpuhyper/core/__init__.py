"""Letters, quaternions, batches, tables and errors. Imports nothing else of ours."""
