"""``gpuhyper dotplot`` compares sequences cell by cell."""

from typing import Any

import click

from gpuhyper.aligning.options import MODES
from gpuhyper.cli import common
from gpuhyper.cli.common import choice, flag, option
from gpuhyper.cli.outputs import Outputs, format_option, output_option
from gpuhyper.cli.pictures import panels, plot_option
from gpuhyper.cli.table_sizes import note_dotplot_size
from gpuhyper.core.errors import UsageError, note
from gpuhyper.execution.choice import split_request
from gpuhyper.io.inputs import sequences_from_arguments
from gpuhyper.io.sequences import Sequences
from gpuhyper.model.alignment import Alignment
from gpuhyper.operations.align.api import align
from gpuhyper.operations.dotplot.job import DotplotJob
from gpuhyper.operations.dotplot.options import DotplotOptions
from gpuhyper.operations.dotplot.sides import sides_of
from gpuhyper.operations.dotplot.tables import VIEWS


def _truncations(_context: click.Context, _option: click.Parameter, given: Any) -> list[float]:
    try:
        return sorted({float(word) for text in given for word in text.split(",")}) or [1]
    except ValueError:
        raise click.BadParameter("give numbers, such as 0.5 or 0.3,0.5,1") from None


def _draw(file: str, layers: list[DotplotJob], path: Alignment | None) -> None:
    from gpuhyper.plot.matrices import SIZE, draw_dots

    with (
        panels(file, 1, SIZE) as (ax,),
        common.progress_bar(sum(layer.cells for layer in layers), " cells") as bar,
    ):
        draw_dots(ax, layers, path, bar)


@click.command("dotplot")
@click.argument("x")
@click.argument("y", required=False)
@option(
    "--truncation NUMBER",
    str,
    "A cell is a dot if its dot product is at least this (1 by default). "
    "Several values, as 0.3,0.5,1, are overlaid in a picture.",
    multiple=True,
    callback=_truncations,
)
@option(
    "--window",
    int,
    "Judge each cell by this many down its diagonal. By default the lengths decide.",
)
@option("--stringency", int, "A window needs this many dots. By default it needs all.")
@common.strand_option("both")
@flag("--skip-masked", "Skip windows with a lower-case letter, as repeats are written.")
@format_option(VIEWS)
@plot_option("Draw the dot plot")
@choice("--path", MODES, "Draw the path of this kind of alignment on top.")
@output_option
@common.backend_options
def command(
    x: str, y: str | None, truncation: list[float], form: str | None, path: str | None, **flags: Any
) -> None:
    """Draw or list where X is like Y, or like itself.

    With --plot, a table is written only if -o or --format asks for one.
    """
    out = Outputs.taken_from(flags, ["tsv"], [x, y])  # here --format chooses the table
    wants_table = bool(form or out.path or not out.plot)
    if (len(truncation) > 1 and wants_table) or (path and not out.plot):
        raise UsageError("several truncations, and --path, are for a picture alone (--plot)")
    xs = Sequences(list(sequences_from_arguments([x], "x")))
    ys = Sequences(list(sequences_from_arguments([y], "y"))) if y else y
    request, settings = split_request(flags)
    checked = [DotplotOptions(least, **settings) for least in truncation]
    sides = sides_of(xs, ys, flags["skip_masked"])
    layers = [DotplotJob.of(*sides, layer, request) for layer in checked]
    job, view = layers[-1], form or "dots"
    if wants_table:
        if flags["window"] is None and job.window > 1:
            note(f"using --window {job.window} --stringency {job.stringency} for these lengths")
        note_dotplot_size(job, view)
    if out.plot:
        scoring = None if path == "dialign" else "blastn"
        where = vars(request) | {"strand": flags["strand"]}
        alignment = align(xs, ys or xs, mode=path, scoring=scoring, **where) if path else None
        _draw(out.plot, layers, alignment)
    if wants_table:
        with common.progress_bar(job.cells, " cells") as advance:
            rows = out.write_tsv(job.tables(view, advance))
    common.summarise(*((rows, "row") if wants_table else (1, "picture")), job.backend)
