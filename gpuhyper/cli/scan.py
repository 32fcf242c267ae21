"""``gpuhyper scan``."""

from typing import Any

import click

from gpuhyper.cli import common
from gpuhyper.cli.common import choice, flag
from gpuhyper.core.errors import UsageError
from gpuhyper.io.hit_formats import COUNT_FORMATS, HIT_FORMATS
from gpuhyper.io.motifs import PARSERS, read_motifs
from gpuhyper.motifs.motif import Motif
from gpuhyper.motifs.options import AMBIGUOUS, KINDS
from gpuhyper.motifs.scanner import Scanner, job_of

motif_options = common.together(
    click.option("--motif", multiple=True, metavar="ID", help="Use only this motif; repeatable."),
    click.option(
        "--motif-format",
        type=click.Choice(list(PARSERS)),
        metavar="NAME",
        help=f"Overrule the format told from the content: {', '.join(PARSERS)}.",
    ),
)


def motifs_from(argument: str, motif_format: str | None) -> list[Motif]:
    if common.are_letters(argument):
        return [Motif.from_consensus(argument)]
    return read_motifs(argument, motif_format=motif_format)


@click.command("scan")
@click.argument("motifs")
@click.argument("sequences", nargs=-1, required=True)
@click.option("--pvalue", type=float, help="The highest p-value. Default for matrices: 1e-4.")
@click.option("--min-score", type=float, help="The lowest score.")
@click.option("--mismatches", type=int, help="The most mismatches. Default for a consensus: 0.")
@choice("--kind", KINDS, "How to score. Default: frequencies as log-odds, the rest as they are.")
@common.strand_option("both")
@click.option(
    "--background",
    metavar="SOURCE",
    help="uniform (default), motifs, sequences, a Markov file, or A,C,G,T as 0.3,0.2,0.2,0.3.",
)
@choice("--ambiguous", AMBIGUOUS, "For windows with an ambiguous letter.", "score")
@flag("--skip-masked", "Skip windows with a lower-case letter.")
@motif_options
@click.option("--regions", metavar="BED", help="Scan only these regions.")
@flag("--explain", "Add each site's i, j, k parts and its mismatches by kind.")
@flag("--qvalues", "Add q-values, at the cost of a second pass.")
@flag("--best", "Keep each motif's best site in each sequence.")
@flag("--count", "Write a table of counts, sequences by motifs.")
@common.method_option
@common.format_option(HIT_FORMATS)
@common.output_option
@common.backend_options
def command(
    motifs: str,
    sequences: tuple[str, ...],
    motif_format: str | None,
    regions: str | None,
    form: str | None,
    output: str | None,
    **options: Any,
) -> None:
    """Find the sites of motifs in sequences.

    MOTIFS is a motif file, an IUPAC consensus or a name such as jaspar:vertebrates.
    SEQUENCES are files, - for standard input, or upper-case letters.
    """
    common.check_files([motifs, *sequences, regions, options["background"]], output)
    form = common.format_for(form, output, HIT_FORMATS)
    formats = COUNT_FORMATS if options["count"] else HIT_FORMATS
    if form not in formats:
        raise UsageError(f"--count writes {' or '.join(formats)}, not {form}")
    if form == "bed" and (options["explain"] or options["qvalues"]):
        raise UsageError("BED has no columns for --explain or --qvalues; use tsv, gff3 or parquet")
    source = common.sequences_from(sequences)
    scanner = Scanner(motifs_from(motifs, motif_format), **options)
    with common.watched(source) as watched:
        job = job_of(scanner, watched, regions)
        rows = common.write_output(output, (batch for batch, _ in job.results(formats[form])))
    common.summarise(rows, "sequence" if options["count"] else "site", job.backend)
