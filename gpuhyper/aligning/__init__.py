"""The engine that aligns pairs of sequences, shared by `align` and `search`.

    routes.py   which route a pair takes, and why
    pairs.py    the worker that aligns a chunk of pairs: by their fronts, together, or by pair.py
    grid.py     the scores of every query against every target
    sizing.py   chunk sizes and pace on each back end; workloads.py makes estimates of them

It returns `AlignmentBatch`es, and knows no file format.
"""
