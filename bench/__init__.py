"""Benchmarks: each runs gpuhyper beside its peers on the same work and compares the answers."""
