"""``gpuhyper scan`` finds the sites of motifs in sequences."""

from functools import partial
from itertools import islice, product
from typing import Any

import click

from gpuhyper.cli import common
from gpuhyper.cli.common import flag
from gpuhyper.cli.outputs import Outputs, output_options
from gpuhyper.cli.pictures import MAX_PANELS, panels
from gpuhyper.cli.scoring import region_options, region_reading, scoring_options
from gpuhyper.core.errors import UsageError
from gpuhyper.execution.cluster import connected
from gpuhyper.execution.pipeline import write_resumably
from gpuhyper.execution.resume import Run
from gpuhyper.io.inputs import as_regions, motifs_from_argument, sequences_from_arguments
from gpuhyper.io.sequences import Sequences, rereadable
from gpuhyper.io.write.formats import Format
from gpuhyper.io.write.results import COUNT_FORMATS, HIT_FORMATS
from gpuhyper.operations.scan.job import facts_of, scan_pipeline
from gpuhyper.operations.scan.scanner import Scanner, job_of, report_of
from gpuhyper.scanning.background import FROM_SEQUENCES
from gpuhyper.scanning.job import ScanJob


def _draw(path: str, job: ScanJob[object]) -> None:
    from gpuhyper.plot.scan import draw_scores
    from gpuhyper.plot.style import WIDE

    records = list(islice(job.sequences, MAX_PANELS + 1))
    motifs = job.engine.plan.motifs
    if len(records) * len(motifs) > MAX_PANELS:
        raise UsageError(
            f"--plot draws at most {MAX_PANELS} panels, one for each motif and sequence; "
            "choose with --motif, or give fewer sequences"
        )
    with (
        panels(path, len(records) * len(motifs), WIDE) as axes,
        common.progress_bar(sum(map(len, records)) * len(motifs), " letters") as advance,
    ):
        for ax, (record, motif) in zip(axes, product(records, range(len(motifs))), strict=True):
            of_record = ScanJob.of(job.engine, job.goal, job.request, Sequences([record]))
            draw_scores(ax, of_record, motif, record, advance)


@click.command("scan")
@click.argument("motifs")
@click.argument("sequences", nargs=-1, required=True)
@scoring_options
@region_options("Scan only the regions")
@flag("--per-region", "Scan each region by itself, in the file's order, and name it.")
@flag("--explain", "Add each site's i, j, k parts and its mismatches by kind.")
@flag("--qvalues", "Add q-values, at the cost of a second pass.")
@flag("--best", "Keep each motif's best site in each sequence.")
@flag("--count", "Write a table of counts, sequences by motifs.")
@common.method_option
@output_options(HIT_FORMATS, plot="Draw each motif's score along each sequence")
@flag("--resume", "Go on with a scan to -o that was stopped.")
@common.cluster_options
def command(
    motifs: str, sequences: tuple[str, ...], regions: str | None, resume: bool, **flags: Any
) -> None:
    """Find the sites of motifs in sequences.

    MOTIFS is a motif file, an IUPAC consensus or a name such as jaspar:vertebrates.
    SEQUENCES are files, - for standard input, or upper-case letters.
    """
    out = Outputs.taken_from(flags, HIT_FORMATS, [motifs, *sequences, regions, flags["background"]])
    if flags["count"]:
        out.require_format("--count", COUNT_FORMATS)
    if out.form == "bed" and (flags["explain"] or flags["qvalues"]):
        raise UsageError("BED has no columns for --explain or --qvalues; use tsv, gff3 or parquet")
    if out.plot and regions:
        raise UsageError("--plot draws whole sequences, so it does not go with --regions")
    source = sequences_from_arguments(sequences)
    found = motifs_from_argument(motifs, flags.pop("motif_format"))
    reading, scheduler = region_reading(flags), flags.pop("scheduler")
    scanner = Scanner(found, **flags)
    report, chosen = report_of(scanner), as_regions(regions, **reading)
    formatter: Format[Any] = (COUNT_FORMATS if report.count else HIT_FORMATS)[out.form]
    passes = 1 + report.qvalues + (flags["background"] == FROM_SEQUENCES) + bool(out.plot)
    fetched = chosen if flags["per_region"] or flags["strand"] == "region" else None
    with (
        common.watched(rereadable(source) if out.plot else source, passes, fetched) as watched,
        connected(scheduler) as client,
    ):
        job = job_of(scanner, watched, chosen, client)
        if out.plot:
            _draw(out.plot, job)
        rows = write_resumably(
            lambda start: scan_pipeline(job, report, start).then(formatter),
            out.path,
            Run(job.sequences, regions, out.form, partial(facts_of, job, report, reading)),
            resume,
            job.request.thread_count,
            resumable_formats="tsv, bed or gff3",
        )
    common.summarise(rows, "sequence" if report.count else "site", job.backend, scheduler)
