"""Compare DNA with every letter written as a quaternion.

The names in ``__all__`` are the public API; every submodule is private.
"""

from gpuhyper.core.batch import Record
from gpuhyper.core.errors import BackendError, GpuhyperError, InputError, UsageError
from gpuhyper.core.table import Table
from gpuhyper.encoding import encode
from gpuhyper.io.motifs import read_motifs
from gpuhyper.io.sequences import read_sequences
from gpuhyper.motifs.motif import Motif
from gpuhyper.motifs.results import Counts, Hits
from gpuhyper.motifs.scanner import Scanner, scan

__version__ = "0.1.0"

__all__ = [
    "BackendError",
    "Counts",
    "GpuhyperError",
    "Hits",
    "InputError",
    "Motif",
    "Record",
    "Scanner",
    "Table",
    "UsageError",
    "encode",
    "read_motifs",
    "read_sequences",
    "scan",
]
