"""Compare DNA with every letter written as a quaternion.

The names in ``__all__`` and in ``gpuhyper.plot`` are the public API; all else is private.
"""

import importlib

from gpuhyper.alignment.align import align, align_all, alignment_matrix
from gpuhyper.alignment.results import Alignment, Alignments
from gpuhyper.core.errors import BackendError, GpuhyperError, InputError, UsageError
from gpuhyper.core.quaternions import conjugate, polar, product
from gpuhyper.core.version import __version__ as __version__
from gpuhyper.correlation.correlate import correlate
from gpuhyper.correlation.trajectory import trajectory
from gpuhyper.correlation.transforms import hft, ihft
from gpuhyper.dotmatrix.matrix import DotMatrix, dot_matrix
from gpuhyper.encoding import encode
from gpuhyper.io.inputs import read_sequences
from gpuhyper.io.read.motifs import read_motifs
from gpuhyper.model.correlation import Correlation, Trajectory
from gpuhyper.model.counts import Counts
from gpuhyper.model.hits import Hits
from gpuhyper.model.motif import Motif
from gpuhyper.model.record import Record
from gpuhyper.model.table import Table
from gpuhyper.motifs.scanner import Scanner, scan
from gpuhyper.searching.search import search

__all__ = [
    "Alignment",
    "Alignments",
    "BackendError",
    "Correlation",
    "Counts",
    "DotMatrix",
    "GpuhyperError",
    "Hits",
    "InputError",
    "Motif",
    "Record",
    "Scanner",
    "Table",
    "Trajectory",
    "UsageError",
    "align",
    "align_all",
    "alignment_matrix",
    "conjugate",
    "correlate",
    "dot_matrix",
    "encode",
    "hft",
    "ihft",
    "polar",
    "product",
    "read_motifs",
    "read_sequences",
    "scan",
    "search",
    "trajectory",
]


def __getattr__(name: str) -> object:
    """``gpuhyper.plot`` imports Matplotlib, so it waits until it is used."""
    if name != "plot":
        raise AttributeError(f"module 'gpuhyper' has no attribute {name!r}")
    return importlib.import_module("gpuhyper.plot")
