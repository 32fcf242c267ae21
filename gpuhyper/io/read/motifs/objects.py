"""Take motifs from Biopython."""

from typing import Any

import numpy as np

from gpuhyper.core.errors import InputError, quoted
from gpuhyper.model.motif import Motif


def from_biopython(motif: Any, default_id: str = "motif") -> Motif:
    """Convert a ``Bio.motifs.Motif``, or one of its matrices."""
    rows = getattr(motif, "counts", motif)
    name = getattr(motif, "name", "") or ""
    identifier = getattr(motif, "matrix_id", None) or name or default_id
    if not rows:
        raise InputError(f"motif {quoted(identifier)}: has no counts")
    matrix = np.array([list(row) for row in rows.values()]).T
    name = "" if name == identifier else name
    return Motif.from_matrix(matrix, id=identifier, name=name, order="".join(rows))
