"""``gpuhyper variants`` finds the sites that variants break or make."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import click

from gpuhyper.cli import common
from gpuhyper.cli.common import choice, option
from gpuhyper.cli.outputs import Outputs, format_option, output_option
from gpuhyper.cli.pictures import MAX_PANELS, panels, plot_option
from gpuhyper.cli.scoring import count_from_option, motif_options, relax_short_option
from gpuhyper.core.checks import STRANDS
from gpuhyper.core.errors import UsageError, note, quoted
from gpuhyper.core.progress import Progress
from gpuhyper.io.inputs import motifs_from_argument, sequences_from_arguments
from gpuhyper.io.variants import ALLELES, as_variants
from gpuhyper.io.write.formats import Rendered
from gpuhyper.io.write.results import TABLE_FORMATS
from gpuhyper.operations.variants.effects import DEFAULT_MIN_FOLD, Effects
from gpuhyper.operations.variants.job import VariantsJob, variants_job
from gpuhyper.operations.variants.strongest import (
    NO_EFFECT,
    Effect,
    names_of,
    strongest_in,
    strongest_of,
)
from gpuhyper.scanning.background import is_from_sequences
from gpuhyper.scanning.options import DEFAULT_PVALUE

_DRAWN = 6


def _draw(path: str, strongest: list[Effect], wanted: Sequence[str]) -> None:
    for name in wanted:
        if not any(name in names_of(effect.variant) for effect in strongest):
            note(f"{quoted(name)} is not drawn: {NO_EFFECT}")
    if not strongest:
        note(f"{path} is not written, since no variant has an effect to draw")
        return
    from gpuhyper.plot.variants import CAPTION, PANEL, draw_effect

    with panels(path, len(strongest), PANEL) as axes:
        for ax, effect in zip(axes, strongest, strict=True):
            draw_effect(ax, effect)
        ax.set_xlabel(CAPTION, fontsize="small")


def _batches(
    job: VariantsJob, out: Outputs, wanted: Sequence[str], progress: Progress
) -> Iterator[Rendered]:
    """Yield the table, and then draw, so that the table's file appears only with the picture."""
    strongest: list[Effect] = []
    drawn = MAX_PANELS if wanted else _DRAWN

    def formatted(effects: Effects) -> tuple[Rendered, list[Effect]]:
        batch = TABLE_FORMATS[out.form](effects.table())
        return batch, strongest_in(effects, drawn, wanted) if out.plot else []

    for batch, candidates in job.results(formatted, progress):
        strongest = strongest_of([*strongest, *candidates], drawn)
        yield batch
    if out.plot:
        _draw(out.plot, strongest, wanted)


@click.command("variants")
@click.argument("motifs")
@click.argument("vcf")
@click.argument("genome", nargs=-1, required=True)
@option(
    "--pvalue", float, "The site on one of the alleles must reach this.", default=DEFAULT_PVALUE
)
@option(
    "--min-fold",
    float,
    "The least ratio of the two alleles' p-values, either way.",
    default=DEFAULT_MIN_FOLD,
)
@choice("--alleles", ALLELES, "REF is as given, or whichever of the two the genome has.", "given")
@count_from_option
@option("--keep COLUMN", str, "Carry this column of VCF along; repeatable.", multiple=True)
@relax_short_option
@motif_options(STRANDS)
@format_option(TABLE_FORMATS)
@plot_option(f"Draw the {_DRAWN} variants with the strongest effects")
@option(
    "--plot-variant ID",
    str,
    "Draw this variant instead, by its ID or as chr1:205; repeatable.",
    multiple=True,
)
@output_option
@common.backend_options
def command(
    motifs: str, vcf: str, genome: tuple[str, ...], plot_variant: tuple[str, ...], **flags: Any
) -> None:
    """Find the sites that variants break or make.

    MOTIFS is a motif file, an IUPAC consensus or a name such as jaspar:vertebrates.
    VCF may be BCF, a table such as a GWAS's, MAF or PLINK's .bim, or - for standard input.
    GENOME is FASTA or 2bit.
    """
    if plot_variant and not flags["plot"]:
        raise UsageError("--plot-variant chooses what --plot draws; give --plot FILE too")
    if len(plot_variant) > MAX_PANELS:
        raise UsageError(
            f"a picture has at most {MAX_PANELS} variants, and {len(plot_variant)} are named"
        )
    out = Outputs.taken_from(flags, TABLE_FORMATS, [motifs, vcf, *genome, flags["background"]])
    sequences = sequences_from_arguments(genome)
    found = motifs_from_argument(motifs, flags.pop("motif_format"))
    variants = as_variants(vcf, flags.pop("count_from"), flags.pop("alleles"), flags.pop("keep"))
    with ExitStack() as stack:
        with common.watched(sequences, 1 + is_from_sequences(flags["background"])) as watched:
            job = stack.enter_context(variants_job(found, variants, watched, **flags))
        with common.progress_bar(None, " variants") as advance:
            rows = out.write(_batches(job, out, plot_variant, advance), job.backend.threads)
    common.summarise(rows, "effect", job.backend)
