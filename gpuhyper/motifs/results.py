"""What a scan returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.extras import optional_module
from gpuhyper.core.table import Table


class Hits(Table):
    """Sites, in the order of sequence, start, motif and strand.

    The columns are ``motif name sequence start end strand score pvalue site``, then ``qvalue``
    and ``i j k complementary transition transversion`` where they were asked for.
    """

    @property
    def motif_index(self) -> NDArray[np.int32]:
        """Each site's motif, by its place among those scanned: IDs need not be unique."""
        return self["_motif"]

    @property
    def sequence_index(self) -> NDArray[np.int64]:
        """Each site's record, by its place in the input: names need not be unique."""
        return self["_record"]


@dataclass(frozen=True, eq=False)
class Counts:
    """``counts[s, m]`` is the number of sites of ``motifs[m]`` in ``sequences[s]``."""

    sequences: tuple[str, ...]
    motifs: tuple[str, ...]
    counts: NDArray[np.int64]
    backend: str

    def __post_init__(self) -> None:
        self.counts.flags.writeable = False

    def __len__(self) -> int:
        return len(self.sequences)

    def __repr__(self) -> str:
        shape = f"{len(self):,} sequences x {len(self.motifs):,} motifs"
        return f"Counts: {shape} ({self.backend})\n{self.counts}"

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` indexed by sequence."""
        pandas = optional_module("pandas", "tables")
        index = pandas.Index(self.sequences, name="sequence")
        return pandas.DataFrame(self.counts, index, list(self.motifs), copy=True)

    def to_arrow(self) -> Any:
        """A ``pyarrow.Table`` whose first column is ``sequence``."""
        arrow = optional_module("pyarrow", "tables")
        names = arrow.array(self.sequences, arrow.large_string())
        return arrow.table([names, *self.counts.T], names=["sequence", *self.motifs])

    @classmethod
    def concatenate(cls, tables: Iterable["Counts"]) -> "Counts":
        """One table from one or more with the same motifs."""
        parts = list(tables)
        sequences = tuple(name for part in parts for name in part.sequences)
        counts = np.concatenate([part.counts for part in parts])
        return cls(sequences, parts[0].motifs, counts, parts[-1].backend)
