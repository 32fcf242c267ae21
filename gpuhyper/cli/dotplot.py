"""``gpuhyper dotplot``."""

from typing import Any

import click

from gpuhyper.cli import common
from gpuhyper.cli.common import choice
from gpuhyper.cli.pictures import panels, plot_option
from gpuhyper.core.errors import UsageError, note
from gpuhyper.execution.choice import split_request
from gpuhyper.io.sequences import Sequences
from gpuhyper.io.write.formats import TSV, in_slices, write_output
from gpuhyper.operations.align.api import align
from gpuhyper.operations.align.options import MODES
from gpuhyper.operations.dotplot.api import DotMatrix, dot_matrix
from gpuhyper.operations.dotplot.tables import VIEWS


def _truncations(_context: click.Context, _option: click.Parameter, given: Any) -> list[float]:
    try:
        return sorted({float(word) for text in given for word in text.split(",")}) or [1]
    except ValueError:
        raise click.BadParameter("give numbers, such as 0.5 or 0.3,0.5,1") from None


def _cells(matrix: DotMatrix) -> int:
    return matrix.shape[0] * matrix.shape[1] * len(matrix.strands)


def _draw(file: str, layers: list[DotMatrix], path: Any) -> None:
    from gpuhyper.plot.matrices import SIZE, draw_dots

    with (
        panels(file, 1, SIZE) as (ax,),
        common.progress_bar(sum(map(_cells, layers)), " cells") as bar,
    ):
        draw_dots(ax, layers, path, bar)


@click.command("dotplot")
@click.argument("x")
@click.argument("y", required=False)
@click.option(
    "--truncation",
    multiple=True,
    callback=_truncations,
    metavar="NUMBER",
    help="The least dot product of a dot (1). Several, as 0.3,0.5,1, overlay in a picture.",
)
@click.option("--window", type=int, help="Cells down the diagonal. Default: by the lengths.")
@click.option("--stringency", type=int, help="The dots that a window needs. Default: all of them.")
@common.strand_option("both")
@common.format_option(VIEWS)
@plot_option("Draw the dot plot")
@choice("--path", MODES, "Draw the path of this kind of alignment on top.")
@common.output_option
@common.backend_options
def command(
    x: str,
    y: str | None,
    truncation: list[float],
    form: str | None,
    plot: str | None,
    path: str | None,
    output: str | None,
    **options: Any,
) -> None:
    """Compare X with Y, or with itself, cell by cell.

    With --plot, a table is written only if -o or --format asks for one.
    """
    common.check_files([x, y], output, plot)
    wants_table = bool(form or output or not plot)
    if (len(truncation) > 1 and wants_table) or (path and not plot):
        raise UsageError("several truncations, and --path, are for a picture alone (--plot)")
    xs = Sequences(list(common.sequences_from([x], "x")))
    ys = y and Sequences(list(common.sequences_from([y], "y")))
    layers = [dot_matrix(xs, ys, truncation=least, **options) for least in truncation]
    matrix = layers[-1]
    if plot:
        scoring = None if path == "dialign" else "blastn"
        where = vars(split_request(options)[0]) | {"strand": options["strand"]}
        _draw(plot, layers, path and align(xs, ys or xs, mode=path, scoring=scoring, **where))
    if wants_table:
        if options["window"] is None and matrix.window > 1:
            note(
                f"using --window {matrix.window} --stringency {matrix.stringency} for these lengths"
            )
        with common.progress_bar(_cells(matrix), " cells") as advance:
            tables = matrix._tables(form or "dots", advance)
            rows = write_output(output, map(TSV, in_slices(tables)))
    common.summarise(*((rows, "row") if wants_table else (1, "picture")), matrix._backend)
