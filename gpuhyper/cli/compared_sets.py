"""What `enrich` and `discover` share: the flags and reading of two sets, and the outputs."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import IO

import click

from gpuhyper.cli import common
from gpuhyper.cli.common import option
from gpuhyper.cli.outputs import Outputs
from gpuhyper.cli.pictures import free_figure
from gpuhyper.cli.scoring import count_from_option, summits_option
from gpuhyper.core.errors import UsageError
from gpuhyper.enriching.comparison import Sources
from gpuhyper.io.inputs import sequences_from_arguments
from gpuhyper.io.sequences import with_progress
from gpuhyper.io.write.files import whole_file
from gpuhyper.io.write.formats import Rendered
from gpuhyper.model.table import Table

set_options = common.together(
    click.argument("sequences", nargs=-1, required=True),
    option("--regions FILE", str, "Take these regions of the genome, such as peaks."),
    count_from_option,
    summits_option,
    option(
        "--control FILE",
        str,
        "Default: random pieces of the genome with --regions, and else shuffles.",
    ),
    option("--control-regions FILE", str, "The controls, as regions of the genome."),
    common.flag("--no-match", "Keep all, instead of matching the two sets for G+C and length."),
    option("--seed", int, "For all that is random.", default=0),
    option("--report FILE.html", str, "Also write a page with logos."),
)


@dataclass(frozen=True)
class SetArguments:
    sequences: tuple[str, ...]
    regions: str | None
    control: str | None
    control_regions: str | None
    count_from: int | None
    summits: int | None

    @property
    def files(self) -> list[str | None]:
        return [*self.sequences, self.regions, self.control, self.control_regions]

    @contextmanager
    def watched(self) -> Iterator[Sources]:
        """Yield the sources, with a bar for the bytes that are read inside."""
        given, controls = sequences_from_arguments(self.sequences), None
        if self.control is not None:
            controls = sequences_from_arguments([self.control], "control")
        with common.progress_bar(None, "B") as advance:
            given = with_progress(given, advance)
            controls = controls and with_progress(controls, advance)
            reading = self.count_from, self.summits
            yield Sources.of(given, self.regions, controls, self.control_regions, *reading)


@contextmanager
def page_and_table(out: Outputs) -> Iterator[tuple[IO[bytes] | None, list[Rendered]]]:
    """Yield any page's file, which is opened now so as to fail early, and a list for the table.

    The page appears only if the table's file does, but a pipe that closes early does not cost it.
    """
    if out.report == "-":
        raise UsageError("--report needs a file's name")
    batches: list[Rendered] = []
    with nullcontext() if out.report is None else whole_file(out.report) as page:
        yield page, batches
        if out.path:
            out.write(batches)
    if not out.path:
        out.write(batches)


def draw_leading(path: str, table: Table) -> None:
    from gpuhyper.plot.leading import draw_enrichment

    with free_figure(path) as figure:
        draw_enrichment(figure, table)
