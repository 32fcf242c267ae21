"""``gpuhyper trajectory`` traces the running sum of each sequence."""

from collections.abc import Iterable
from typing import Any

import click
import numpy as np

from gpuhyper.cli import common
from gpuhyper.cli.outputs import Outputs, output_option
from gpuhyper.cli.pictures import panels, plot_option
from gpuhyper.cli.table_sizes import note_trajectory_size
from gpuhyper.execution.choice import Request
from gpuhyper.io.inputs import sequences_from_arguments
from gpuhyper.io.sequences import rereadable
from gpuhyper.model.correlation import Trajectory
from gpuhyper.operations.trajectory.job import TrajectoryJob


def _draw(path: str, tables: Iterable[Trajectory]) -> None:
    from gpuhyper import plot
    from gpuhyper.plot.style import extremes

    kept = []
    for table in tables:
        firsts = np.flatnonzero(table.position == 0)
        ends = np.append(firsts, firsts[firsts > 0] - 1)
        kept.append(table[np.union1d(extremes(table.i, table.j, table.k), ends)])
    with panels(path, 1, (7, 6), projection="3d") as (ax,):
        plot.trajectory(Trajectory.concatenate(kept), ax=ax)


@click.command("trajectory")
@click.argument("sequences", nargs=-1, required=True)
@plot_option("Draw the paths in three dimensions")
@output_option
@common.backend_options
def command(sequences: tuple[str, ...], **flags: Any) -> None:
    """Trace each sequence as a path in space.

    The path is the running sum of its letters in the tetrahedral encoding.

    With --plot, the table is written only to -o.
    """
    out = Outputs.taken_from(flags, ["tsv"], sequences)
    source, wants_table = sequences_from_arguments(sequences), out.path or not out.plot
    source = rereadable(source) if out.plot and wants_table else source
    if wants_table:
        note_trajectory_size(source)
    with common.watched(source) as watched:
        job = TrajectoryJob(watched, Request(**flags))
        if out.plot:
            _draw(out.plot, job.tables())
        if wants_table:
            common.summarise(out.write_tsv(job.tables()), "row", job.backend)
