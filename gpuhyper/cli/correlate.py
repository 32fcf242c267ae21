"""``gpuhyper correlate`` cross-correlates sequences."""

from itertools import product
from typing import Any

import click

from gpuhyper.cli import common
from gpuhyper.cli.common import choice, flag, option
from gpuhyper.cli.outputs import Outputs, output_option
from gpuhyper.cli.pictures import panels, plot_option
from gpuhyper.cli.table_sizes import note_correlation_size
from gpuhyper.core.checks import strands_of
from gpuhyper.core.encodings import ENCODINGS
from gpuhyper.core.errors import UsageError
from gpuhyper.correlating.options import RANKS, CorrelationOptions
from gpuhyper.execution.choice import split_request
from gpuhyper.io.inputs import sequences_from_arguments
from gpuhyper.io.sequences import Sequences, rereadable
from gpuhyper.model.correlation import Correlation
from gpuhyper.model.record import Record
from gpuhyper.operations.correlate.api import correlate
from gpuhyper.operations.correlate.job import CorrelationJob

PICTURES = ("curve", "zscore", "matches", "mismatches")
_MAPS = PICTURES[2:]


def _draw(
    path: str, picture: str, xs: Sequences, ys: Sequences, options: dict[str, Any]
) -> list[tuple[Record, Record, Correlation]]:
    """Draw each pair, and return the curves or the partial sums that were computed for that."""
    from gpuhyper import plot
    from gpuhyper.plot import maps, style

    is_curve = picture not in _MAPS and options["lag"] is None
    strands = [options["strand"]] if is_curve else list(strands_of(options["strand"]))
    records = list(xs), list(ys)
    count = len(records[0]) * len(records[1]) * len(strands)
    x_letters, y_letters = (sum(map(len, side)) for side in records)
    cells = x_letters * y_letters * len(strands_of(options["strand"]))
    size = style.WIDE if is_curve else style.WITH_STRIP if picture == "curve" else maps.SIZE
    drawn = []
    with panels(path, count, size) as axes, common.progress_bar(cells, " cells") as advance:
        for ax, (x, y, strand) in zip(axes, product(*records, strands), strict=True):
            if picture in _MAPS:
                request, in_colour = split_request(options)[0], picture == "mismatches"
                maps.draw_map(x, y, strand, ax, request, in_colour=in_colour, progress=advance)
                continue
            every_lag: dict[str, Any] = options | {"peaks": None, "strand": strand}
            every_lag["rank"] = "zscore" if picture == "zscore" else options["rank"]
            result = correlate(x, y, **every_lag)
            if is_curve:
                plot.correlation(result, peaks=options["peaks"] or 3, ax=ax)
            else:
                plot.partial_sums(result, ax=ax)
            drawn.append((x, y, result))
            advance(len(x) * len(y) * len(strands_of(strand)))
    return drawn


@click.command("correlate")
@click.argument("x")
@click.argument("y")
@choice("--encoding", ENCODINGS, "Write letters as quaternions in this way.", "hypercomplex")
@flag("--cyclic", "Take X to be circular.")
@option("--peaks N", int, "Write only each pair's N highest lags, best first.")
@option("--lag L", int, "Write the partial sums along Y at this lag.")
@choice(
    "--rank",
    RANKS,
    "Choose peaks by matches, or by standard deviations above chance, which finds short overlaps.",
    "matches",
)
@option("--max-lag N", int, "Compute only the lags from -N to N.")
@common.strand_option("+")
@common.method_option
@plot_option("Draw the curve, or with --lag the partial sums")
@choice(
    "--picture",
    PICTURES,
    "Make --plot draw the curve, its z-scores or one of Chang's maps.",
    "curve",
)
@output_option
@common.backend_options
def command(x: str, y: str, picture: str, **flags: Any) -> None:
    """Cross-correlate every record of X with every record of Y.

    The lag is where Y's first letter sits on X. With --plot, every lag is written only to -o.
    """
    out = Outputs.taken_from(flags, ["tsv"], [x, y])
    request, settings = split_request(flags)
    checked = CorrelationOptions(settings.pop("encoding"), **settings)
    if picture in _MAPS and (not out.plot or checked.cyclic):
        raise UsageError(f"--picture {picture} needs --plot, and is not cyclic")
    if picture in _MAPS and checked.max_lag is not None:
        raise UsageError(f"--picture {picture} shows every lag, so it excludes --max-lag")
    if picture == "zscore" and (not out.plot or checked.lag is not None):
        raise UsageError("--picture zscore needs --plot, and excludes --lag")
    xs, ys = sequences_from_arguments([x], "x"), sequences_from_arguments([y], "y")
    wants_table = not out.plot or out.path or checked.peaks or checked.lag is not None
    ys = Sequences(list(ys))
    if out.plot:
        xs = rereadable(xs)
    if wants_table:
        note_correlation_size(xs, ys, checked)
    drawn = _draw(out.plot, picture, xs, ys, flags) if out.plot else []
    if picture == "zscore" or checked.by_zscore:  # the table is not the one that was drawn
        drawn = []
    if wants_table:
        with common.watched(xs) as watched:
            job = CorrelationJob(watched, ys, checked, request)
            tables = [job.peaks_in(*pair) if checked.peaks else pair[2] for pair in drawn]
            rows = out.write_tsv(tables or job.tables())
        common.summarise(rows, "row", job.backend)
