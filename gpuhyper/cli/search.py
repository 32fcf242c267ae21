"""``gpuhyper search`` finds each query's best records in a database."""

from typing import Any

import click

from gpuhyper.aligning.options import PLAIN_MODES
from gpuhyper.cli import common
from gpuhyper.cli.align import scoring_options, write_alignments
from gpuhyper.cli.common import choice, option
from gpuhyper.cli.outputs import Outputs, output_options
from gpuhyper.cli.work_bar import work_bar
from gpuhyper.core.encodings import ENCODINGS
from gpuhyper.correlating.options import RANKS
from gpuhyper.execution.choice import split_request
from gpuhyper.execution.cluster import connected
from gpuhyper.io.inputs import sequences_from_arguments
from gpuhyper.io.write.alignment_formats import FORMATS, require_traceback
from gpuhyper.io.write.tsv import TSV
from gpuhyper.operations.search.job import SearchJob
from gpuhyper.operations.search.options import METHODS, TOP, search_options

_FORMATS = dict.fromkeys(("tsv", *FORMATS))


@click.command("search")
@click.argument("queries")
@click.argument("database", nargs=-1, required=True)
@choice("--method", METHODS, "Rank by alignment score or by correlation peak.", "align")
@option("--top", int, "Keep this many records for each query.", default=TOP)
@option("--min-score", float, "Keep only the records that score at least this.")
@option(
    "--evalue", float, "Keep only the records with at most this E-value, and add bits and evalue."
)
@choice("--mode", PLAIN_MODES, "Choose which parts of the sequences to align (local by default).")
@scoring_options("blastn")
@choice(
    "--encoding",
    ENCODINGS,
    "With --method correlate, encode letters in this way (hypercomplex by default).",
)
@choice("--rank", RANKS, "With --method correlate, rank by this (matches by default).")
@common.strand_option("both")
@output_options(_FORMATS)
@common.cluster_options
def command(
    queries: str,
    database: tuple[str, ...],
    method: str,
    top: int,
    scheduler: str | None,
    **flags: Any,
) -> None:
    """Find the records of a database that are most like each query."""
    out = Outputs.taken_from(flags, _FORMATS, [queries, *database, flags["matrix"]])
    require_traceback(out.form, flags["score_only"], "--score-only")
    if method == "correlate":
        out.require_format("a search by correlation", ["tsv"])
    request, comparison = split_request(flags)
    wanted = sequences_from_arguments([queries], "query")
    records = sequences_from_arguments(database, "target")
    checked = search_options(method, top, comparison)
    with connected(scheduler) as client:
        job = SearchJob(wanted, records, checked, request, client)
        with work_bar("ranking", job.ranking_cells):
            hits = job.rank()
    cells = job.traceback_cells()
    with work_bar("aligning the hits", lambda: cells) as bar:
        if method == "correlate":
            out.write([TSV(job.table())])
        else:
            write_alignments(job.pipeline(), out, job.hits.pairs.targets, bar)
    common.summarise(hits, "hit", job.backend, scheduler)
