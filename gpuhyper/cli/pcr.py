"""``gpuhyper pcr`` finds the products of pairs of primers."""

from collections.abc import Sequence
from contextlib import ExitStack
from tempfile import TemporaryFile
from typing import Any

import click

from gpuhyper.cli import common
from gpuhyper.cli.common import flag, option
from gpuhyper.cli.outputs import Outputs, output_options
from gpuhyper.cli.patterns import edit_options, input_options, opened_input
from gpuhyper.cli.pictures import MAX_PANELS, panels
from gpuhyper.core.errors import UsageError, silence
from gpuhyper.io.inputs import sequences_from_arguments
from gpuhyper.io.patterns import as_assays
from gpuhyper.io.sequences import spooled
from gpuhyper.io.write.results import PRODUCT_FORMATS, TABLE_FORMATS
from gpuhyper.model.patterns import Assay
from gpuhyper.operations.pcr.differences import chosen_assays, differences_of
from gpuhyper.operations.pcr.job import (
    DEFAULT_EDITS,
    DEFAULT_MAX_LENGTH,
    DEFAULT_THREE_PRIME,
    PcrJob,
    primer_options,
    product_lengths,
)
from gpuhyper.scanning.locating.job import PatternInput
from gpuhyper.scanning.locating.options import EditOptions


def _draw(path: str, assays: Sequence[Assay], allowed: EditOptions, given: PatternInput) -> None:
    from gpuhyper.plot.assays import PANEL, draw_assay

    with panels(path, len(assays), PANEL) as axes, silence(spares_once=True):
        for ax, differences in zip(axes, differences_of(assays, allowed, given), strict=True):
            draw_assay(ax, differences)


@click.command("pcr")
@click.argument("assays")
@click.argument("sequences", nargs=-1, required=True)
@edit_options(DEFAULT_EDITS, DEFAULT_THREE_PRIME)
@option(
    "--min-length N", int, "The shortest product, with its primers.", default=0, show_default=False
)
@option("--max-length N", int, "The longest product, with its primers.", default=DEFAULT_MAX_LENGTH)
@option("--assay NAME", str, "Use only this assay; repeatable.", multiple=True)
@input_options
@flag("--trim-primers", "Give only what lies between the primers.")
@flag("--summary", "Write a row for each assay, which counts the sequences that it amplifies.")
@output_options(PRODUCT_FORMATS, plot="Draw where the sequences differ from each primer and probe")
@common.cluster_options
def command(
    assays: str, sequences: tuple[str, ...], trim_primers: bool, summary: bool, **flags: Any
) -> None:
    """Find what pairs of primers amplify.

    ASSAYS is a sheet of primers and probes, or FORWARD,REVERSE or FORWARD,REVERSE,PROBE as letters.
    SEQUENCES are files, - for standard input, or upper-case letters.
    """
    out = Outputs.taken_from(flags, PRODUCT_FORMATS, [assays, *sequences, flags["regions"]])
    if summary:
        out.require_format("--summary", TABLE_FORMATS)
    if summary and trim_primers:
        raise UsageError("--summary lists no products, so it does not go with --trim-primers")
    limits = map(flags.pop, ("edits", "mismatches", "gaps", "three_prime", "ambiguous"))
    allowed = primer_options(*limits)
    lengths = product_lengths(flags["min_length"], flags["max_length"])
    chosen = chosen_assays(as_assays(assays, on_command_line=True), flags["assay"])
    if out.plot and len(chosen) > MAX_PANELS:
        raise UsageError(
            f"--plot draws at most {MAX_PANELS} assays, and there are {len(chosen):,}; "
            "choose with --assay"
        )
    with ExitStack() as stack:
        source = sequences_from_arguments(sequences)
        source = spooled(source, stack.enter_context(TemporaryFile())) if out.plot else source
        given = stack.enter_context(opened_input("pcr", source, flags, 1 + bool(out.plot)))
        job, threads = PcrJob(chosen, allowed, lengths, given), given.request.thread_count
        if out.plot:
            _draw(out.plot, chosen, allowed, given)
        if summary:
            rows = out.write_result_of(lambda: TABLE_FORMATS[out.form](job.summary()))
        else:
            products = job.pipeline(trim_primers, has_letters=out.form == "fasta")
            rows = products.then(PRODUCT_FORMATS[out.form]).write(out.path, threads)
    common.summarise(rows, "assay" if summary else "product", job.backend, flags["scheduler"])
