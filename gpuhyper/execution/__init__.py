"""This package decides where and how work runs: back ends, threads, clusters and resuming."""
