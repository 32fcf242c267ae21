"""`trajectory`."""

from gpuhyper.core.checks import require_memory
from gpuhyper.execution.choice import DeviceLike, Request
from gpuhyper.io.inputs import as_sequences
from gpuhyper.io.sequences import SequencesLike, estimate_letters
from gpuhyper.model.correlation import Trajectory
from gpuhyper.operations.trajectory.job import TrajectoryJob

_BYTES_PER_ROW = 96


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
