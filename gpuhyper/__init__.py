"""Compare DNA with every letter written as a quaternion.

The names in ``__all__`` are the public API; every submodule is private.
"""

from gpuhyper.core.batch import Record
from gpuhyper.core.errors import BackendError, GpuhyperError, InputError, UsageError
from gpuhyper.core.quaternions import conjugate, polar, product
from gpuhyper.core.table import Table
from gpuhyper.correlation.correlate import correlate
from gpuhyper.correlation.results import Correlation
from gpuhyper.correlation.trajectory import Trajectory, trajectory
from gpuhyper.correlation.transforms import hft, ihft
from gpuhyper.encoding import encode
from gpuhyper.io.motifs import read_motifs
from gpuhyper.io.sequences import read_sequences
from gpuhyper.motifs.motif import Motif
from gpuhyper.motifs.results import Counts, Hits
from gpuhyper.motifs.scanner import Scanner, scan

__version__ = "0.1.0"

__all__ = [
    "BackendError",
    "Correlation",
    "Counts",
    "GpuhyperError",
    "Hits",
    "InputError",
    "Motif",
    "Record",
    "Scanner",
    "Table",
    "Trajectory",
    "UsageError",
    "conjugate",
    "correlate",
    "encode",
    "hft",
    "ihft",
    "polar",
    "product",
    "read_motifs",
    "read_sequences",
    "scan",
    "trajectory",
]
