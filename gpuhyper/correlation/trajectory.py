"""Chang's trajectory: the running sum of a sequence in the tetrahedral encoding."""

from collections.abc import Iterator

import numpy as np

from gpuhyper.core.alphabet import CODE_BITS
from gpuhyper.core.arrays import Integers, spans
from gpuhyper.core.checks import require_memory
from gpuhyper.core.encodings import ENCODINGS
from gpuhyper.core.texts import Texts
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import DeviceLike, Request
from gpuhyper.io.inputs import as_sequences
from gpuhyper.io.sequences import (
    Sequences,
    SequencesLike,
    batches_of,
    estimate_letters,
    guess_letters,
)
from gpuhyper.model.batch import Batch
from gpuhyper.model.correlation import Trajectory
from gpuhyper.model.table import Column

_BYTES_PER_ROW = 96


class TrajectoryJob:
    def __init__(self, sequences: Sequences, request: Request) -> None:
        self._sequences = sequences
        self.backend: Backend = request.choose("correlate", guess_letters(sequences) * 1e-8, 0)

    def tables(self) -> Iterator[Trajectory]:
        """At least one."""
        encoding = ENCODINGS["tetrahedral"]
        carry, last = np.zeros((4, 1), np.int64), None
        for batch in batches_of(self._sequences):
            sums = self.backend.correlate.running_sums(
                encoding.table.T.copy(), batch.codes & CODE_BITS
            )
            totals = np.hstack([0 * carry, sums])
            before = totals[:, batch.bounds[:-1]]
            if batch.first == last:
                before[:, :1] = -carry
            carry, last = totals[:, -1:] - before[:, -1:], batch.last
            yield self._table(batch, sums - np.repeat(before, np.diff(batch.bounds), axis=1))
        if last is None:
            yield self._table(Batch.of([], [], 0), carry[:, :0])

    def _table(self, batch: Batch, sums: Integers) -> Trajectory:
        lengths = np.diff(batch.bounds)
        pieces = np.repeat(np.arange(len(lengths)), lengths)
        _, i, j, k = ENCODINGS["tetrahedral"].letters(sums)
        places: dict[str, Column] = {
            "sequence": Texts.of(batch.names, pieces),
            "position": spans(batch.origins, lengths),
        }
        return Trajectory({**places, "i": i, "j": j, "k": k}, self.backend.name)


def trajectory(
    sequences: SequencesLike,
    *,
    backend: str = "auto",
    threads: int | None = None,
    device: DeviceLike = None,
    cross_check: bool = False,
) -> Trajectory:
    """The path of each sequence through space, one step for each letter.

    Examples
    --------
    >>> trajectory("AAA").k
    array([1., 2., 3.])
    """
    source = as_sequences(sequences)
    size = (estimate_letters(source) or 0) * _BYTES_PER_ROW
    require_memory(size, "the trajectory", "the command 'gpuhyper trajectory' streams it")
    job = TrajectoryJob(source, Request(backend, threads, device, cross_check))
    return Trajectory.concatenate(job.tables())
