"""``gpuhyper align`` aligns every query to every target."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

import click
import numpy as np

from gpuhyper.aligning.matrix import matrix_rows
from gpuhyper.aligning.options import MODES, SCORINGS, AlignmentOptions
from gpuhyper.cli import common
from gpuhyper.cli.common import choice, flag, option
from gpuhyper.cli.outputs import Outputs, format_option, output_option
from gpuhyper.cli.pictures import panels, plot_option
from gpuhyper.cli.work_bar import WorkBar, work_bar
from gpuhyper.core.alphabet import letters_of
from gpuhyper.core.errors import UsageError
from gpuhyper.core.progress import portion
from gpuhyper.execution.choice import split_request
from gpuhyper.execution.pipeline import Pipeline
from gpuhyper.io.inputs import sequences_from_arguments
from gpuhyper.io.write.alignment_formats import FORMATS, require_traceback
from gpuhyper.io.write.files import open_output
from gpuhyper.model.alignment import Alignment, aligned_codes, alignment_in
from gpuhyper.model.alignment_batch import AlignmentBatch
from gpuhyper.model.record import Record
from gpuhyper.operations.align.job import AlignmentJob
from gpuhyper.operations.dotplot.api import dot_matrix

_MATRIX_CELLS = 10_000_000


def scoring_options(default: str) -> common.Decorator:
    return common.together(
        choice(
            "--scoring",
            SCORINGS,
            f"Use these scores ({default} by default). The next five options overrule them.",
        ),
        option("--match", float, "Give equal bases this score."),
        option("--mismatch", float, "Give unequal bases this score, such as -3."),
        option("--gap-open", float, "A gap's first letter costs this much."),
        option("--gap-extend", float, "Each further letter of a gap costs this much."),
        option("--matrix FILE", str, "Read the scores from a matrix in NCBI's format."),
        flag("--score-only", "Skip the traceback."),
    )


def write_alignments(
    pipeline: Pipeline[AlignmentBatch], out: Outputs, targets: Sequence[Record], bar: WorkBar
) -> None:
    """Run the pipeline with the format on its workers, and write what they make."""
    formatter = FORMATS[out.form]
    with closing(iter(pipeline.then(formatter))) as batches:
        formatter.write(out.path, bar.between(batches, out.path, out.form), targets)


def _alignments(batches: Iterable[AlignmentBatch]) -> list[Alignment]:
    return [alignment_in(batch, pair) for batch in batches for pair in range(len(batch))]


def _matrix_lines(job: AlignmentJob, batches: Iterable[AlignmentBatch]) -> Iterator[bytes]:
    for number, (x, y) in enumerate(map(aligned_codes, _alignments(batches))):
        rows = matrix_rows(job.backend, x, y, job.options.rules, np.arange(len(x) + 1))
        yield b"\n" * (number > 0) + "\t".join(["", "-", *letters_of(y)]).encode() + b"\n"
        for letter, row in zip("-" + letters_of(x), rows, strict=True):
            yield "\t".join([letter, *map(str, row.tolist())]).encode() + b"\n"


def _draw(path: str, job: AlignmentJob, where: dict[str, Any]) -> list[AlignmentBatch]:
    from gpuhyper import plot
    from gpuhyper.plot.matrices import SIZE

    with panels(path, len(job), SIZE) as axes:
        with work_bar("aligning", lambda: job.cells):
            batches = list(job.pipeline())
        records = (batch.pairs.records(pair) for batch in batches for pair in range(len(batch)))
        panes = zip(axes, _alignments(batches), records, strict=True)
        if job.options.mode == "dialign":
            for ax, alignment, (x, y) in panes:
                dots = dot_matrix(x, y, strand=alignment.strand, **where)
                plot.dot_matrix(dots, path=alignment, ax=ax)
            return batches
        with work_bar("drawing", lambda: job.cells // len(job.options.strands)):
            for ax, alignment, (x, y) in panes:
                with portion(len(x) * len(y)):
                    plot.alignment(alignment, ax=ax)
    return batches


@click.command("align")
@click.argument("target")
@click.argument("query")
@flag("--paired", "Align only the nth query to the nth target.")
@choice("--mode", MODES, "Choose which parts of the sequences to align.", "global")
@scoring_options("hypercomplex")
@option(
    "--threshold",
    float,
    "Each repeat costs this much (20 by default). In dialign, a fragment must weigh more "
    "than this (by default, ln of the product of the lengths).",
)
@option(
    "--max-length", int, "Dialign considers no longer fragment (40 by default); 0 means no limit."
)
@common.strand_option("+")
@format_option(FORMATS)
@flag("--show-matrix", "Write the filled matrix instead of the alignment.")
@plot_option("Draw the matrix with the alignment's path")
@output_option
@common.backend_options
def command(target: str, query: str, paired: bool, show_matrix: bool, **flags: Any) -> None:
    """Align every record of QUERY to every record of TARGET."""
    out = Outputs.taken_from(flags, FORMATS, [target, query, flags["matrix"]])
    require_traceback(out.form, flags["score_only"], "--score-only")
    request, settings = split_request(flags)
    targets = sequences_from_arguments([target], "target")
    queries = sequences_from_arguments([query], "query")
    job = AlignmentJob(targets, queries, AlignmentOptions(**settings), request, paired)
    if show_matrix and (cells := job.largest_matrix()) > _MATRIX_CELLS:
        raise UsageError(
            f"the matrix has {cells:,} cells, past {_MATRIX_CELLS:,}; draw it with --plot"
        )
    drawn = _draw(out.plot, job, vars(request)) if out.plot else None
    with work_bar("aligning", lambda: job.cells) as bar:
        if show_matrix:
            with open_output(out.path) as file:
                file.write(b"".join(_matrix_lines(job, drawn or job.pipeline())))
        elif drawn:
            FORMATS[out.form].write(out.path, map(FORMATS[out.form].parts, drawn), job.targets)
        else:
            write_alignments(job.pipeline(), out, job.targets, bar)
    common.summarise(len(job), "pair", job.backend)
