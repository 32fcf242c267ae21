"""``gpuhyper motifs`` shows what was read from a file of motifs, converts it and draws it."""

from typing import Any

import click

from gpuhyper.cli import common
from gpuhyper.cli.outputs import Outputs, output_options
from gpuhyper.cli.pictures import free_figure
from gpuhyper.cli.scoring import motif_format_option, motif_option
from gpuhyper.core.errors import LOGGER, UsageError, counted
from gpuhyper.io.inputs import as_motifs, motifs_from_argument
from gpuhyper.io.write.formats import Format
from gpuhyper.io.write.jaspar import as_jaspar
from gpuhyper.io.write.meme import as_meme
from gpuhyper.io.write.tsv import TSV
from gpuhyper.operations.motifs.job import summary_of

FORMATS: dict[str, Format[Any]] = {"tsv": TSV, "meme": as_meme, "jaspar": as_jaspar}
MAX_LOGOS = 60


@click.command("motifs")
@click.argument("motifs")
@motif_option
@motif_format_option
@output_options(FORMATS, plot=f"Draw the logos of up to {MAX_LOGOS} motifs")
@common.debug_option
def command(motifs: str, motif: tuple[str, ...], motif_format: str | None, **flags: Any) -> None:
    """List, convert or draw motifs, as scan reads them.

    MOTIFS is a motif file, - for standard input, an IUPAC consensus or a name such as jaspar:CTCF.
    In the table, best_pvalue is that of the best possible site under scan's defaults.
    """
    out = Outputs.taken_from(flags, FORMATS, [motifs])
    chosen = as_motifs(motifs_from_argument(motifs, motif_format), motif)
    if out.plot and len(chosen) > MAX_LOGOS:
        raise UsageError(
            f"--plot draws at most {MAX_LOGOS} logos, and there are {len(chosen):,} motifs; "
            "choose with --motif, or call gh.plot.logo for each in Python"
        )
    text = FORMATS[out.form](summary_of(chosen) if out.form == "tsv" else chosen)
    if out.plot:
        from gpuhyper.plot.logos import draw_grid

        with free_figure(out.plot) as figure:
            draw_grid(figure, chosen)
    LOGGER.info("%s", counted(out.write([text]), "motif"))
