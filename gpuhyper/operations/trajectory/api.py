"""`trajectory` turns sequences into paths through space."""

from __future__ import annotations  # so that help() shows the types by name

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
    """Return Chang's trajectory: each sequence's path through space, one step for each letter.

    The path is the running sum of the letters in the tetrahedral encoding.

    Parameters
    ----------
    sequences : sequences
        Give letters, a path, records, or a list or ``{name: sequence}`` mapping of these.
    ...
        The other parameters are those of `correlate`.

    Returns
    -------
    Trajectory
        It has a row for each letter, with the point that the path has reached there.

    References
    ----------
    Chang, Kuo, Lo and Lv, DNA sequence representation and comparison based on quaternion number
    system.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> gh.trajectory("AAA").k
    array([1., 2., 3.])
    """
    source = as_sequences(sequences)
    size = (estimate_letters(source) or 0) * _BYTES_PER_ROW
    require_memory(size, "the trajectory", "the command 'gpuhyper trajectory' streams it")
    job = TrajectoryJob(source, Request(backend, threads, device, cross_check))
    return Trajectory.concatenate(job.tables())
