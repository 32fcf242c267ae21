"""``gpuhyper compare`` finds each motif's best matches among others."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

import click

from gpuhyper.cli import common
from gpuhyper.cli.common import choice, option
from gpuhyper.cli.outputs import Outputs, output_options
from gpuhyper.cli.pictures import MAX_PANELS, free_figure
from gpuhyper.cli.scoring import motif_format_option
from gpuhyper.cli.work_bar import work_bar
from gpuhyper.comparing.matching import METHODS, STRAND_CHOICES, TOP, MatchOptions
from gpuhyper.core.errors import note
from gpuhyper.execution.choice import Request
from gpuhyper.io.inputs import as_motifs, motifs_from_argument
from gpuhyper.io.write.results import TABLE_FORMATS
from gpuhyper.model.matches import Matches, stacked_rows
from gpuhyper.operations.compare.job import CompareJob


def _drawn(batches: Iterable[Matches], path: str) -> Iterator[Matches]:
    """Pass the batches on, and at their end draw the first queries that have a match."""
    from gpuhyper.plot.stacks import Stack, draw_stacks, match_stack

    stacks: list[Stack] = []
    count = 0
    for batch in batches:
        queries = stacked_rows(batch)
        stacks += [match_stack(batch, rows) for rows in queries[: MAX_PANELS - len(stacks)]]
        count += len(queries)
        yield batch
    if count > MAX_PANELS:
        note(f"the picture has the first {MAX_PANELS} of {count:,} queries; choose with --motif")
    with free_figure(path) as figure:
        if stacks:
            draw_stacks(figure, stacks)
        else:
            figure.text(0, 0, "no query has a match")


@click.command("compare")
@click.argument("queries")
@click.argument("targets", required=False)
@choice(
    "--method", METHODS, "Rank by p-value or by similarity. Default: tomtom, unless for weights."
)
@option("--top", int, "Matches for each query; 0 is all.", default=TOP)
@option("--evalue", float, "Keep only the matches with at most this E-value.")
@choice("--strand", STRAND_CHOICES, "The targets' strands; + suits RNA.", "both")
@option("--motif ID", str, "Use only this query; repeatable.", multiple=True)
@motif_format_option
@output_options(TABLE_FORMATS, plot="Draw each query's logo over those of its matches")
@common.backend_options
def command(
    queries: str,
    targets: str | None,
    motif: tuple[str, ...],
    motif_format: str | None,
    **flags: Any,
) -> None:
    """Find the known motifs that each motif is most like.

    QUERIES and TARGETS are motif files, - for standard input, an IUPAC consensus or a name such as
    jaspar:vertebrates. Without TARGETS, the queries are compared with each other.
    """
    out = Outputs.taken_from(flags, TABLE_FORMATS, [queries, targets])
    options, request = common.taken(MatchOptions, flags), Request(**flags)
    given = as_motifs(motifs_from_argument(queries, motif_format))
    known = given if targets is None else as_motifs(motifs_from_argument(targets))
    job = CompareJob(as_motifs(given, motif) if motif else given, known, options, request)
    with work_bar("comparing", lambda: job.cells) as bar, closing(iter(job.pipeline())) as batches:
        texts = map(TABLE_FORMATS[out.form], _drawn(batches, out.plot) if out.plot else batches)
        rows = out.write(bar.between(texts, out.path, out.form), request.thread_count)
    common.summarise(rows, "match", job.backend)
