"""The number of sites of each motif in each sequence."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.extras import optional_module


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
