"""``gpuhyper locate`` finds patterns within a few edits."""

from functools import partial
from typing import Any

import click

from gpuhyper.cli import common
from gpuhyper.cli.common import choice, flag, option
from gpuhyper.cli.outputs import Outputs, output_options
from gpuhyper.cli.patterns import edit_options, input_options, opened_input
from gpuhyper.cli.scoring import region_reading
from gpuhyper.core.errors import UsageError
from gpuhyper.execution.pipeline import write_resumably
from gpuhyper.execution.resume import Run
from gpuhyper.io.inputs import sequences_from_arguments
from gpuhyper.io.patterns import as_patterns
from gpuhyper.io.write.results import LOCUS_FORMATS, TABLE_FORMATS
from gpuhyper.operations.locate.job import LocateJob
from gpuhyper.scanning.locating.options import EditOptions
from gpuhyper.scanning.options import STRAND_CHOICES


@click.command("locate")
@click.argument("patterns")
@click.argument("sequences", nargs=-1, required=True)
@edit_options(default_edits=0, three_prime=0)
@option("--pam NGG", str, "Add these letters to every pattern; they must match.")
@choice("--pam-side", ("3", "5"), "The end of the pattern at which the PAM lies.", "3")
@choice("--strand", STRAND_CHOICES, "The strands to search, or each region's own.", "both")
@input_options
@flag("--best", "Keep each pattern's site of fewest edits in each sequence.")
@flag("--count", "Write a row for each pattern, with its sites by their number of edits.")
@output_options(LOCUS_FORMATS)
@flag("--resume", "Go on with a search to -o that was stopped.")
@common.cluster_options
def command(
    patterns: str, sequences: tuple[str, ...], count: bool, resume: bool, **flags: Any
) -> None:
    """Find primers or guides within a few edits.

    PATTERNS is IUPAC letters, or a sheet or FASTA file of them.
    SEQUENCES are files, - for standard input, or upper-case letters.
    """
    out = Outputs.taken_from(flags, LOCUS_FORMATS, [patterns, *sequences, flags["regions"]])
    if count:
        out.require_format("--count", TABLE_FORMATS)
    if count and resume:
        raise UsageError("--count writes nothing until its end, so it cannot be resumed")
    allowed, found = common.taken(EditOptions, flags), as_patterns(patterns, on_command_line=True)
    with opened_input("locate", sequences_from_arguments(sequences), flags) as given:
        job = LocateJob(found, allowed, given, flags["best"])
        if count:
            rows = out.write_result_of(lambda: TABLE_FORMATS[out.form](job.counts()))
        else:
            facts = partial(job.facts, region_reading(flags))
            rows = write_resumably(
                lambda start: job.pipeline(start).then(LOCUS_FORMATS[out.form]),
                out.path,
                Run(given.sequences, flags["regions"], out.form, facts),
                resume,
                given.request.thread_count,
                resumable_formats="tsv or bed",
            )
    common.summarise(rows, "pattern" if count else "site", job.backend, flags["scheduler"])
