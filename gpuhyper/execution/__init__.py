"""Where and how work runs: back ends, threads, clusters, resuming and the cross-check."""
