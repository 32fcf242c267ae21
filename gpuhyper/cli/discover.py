"""``gpuhyper discover`` finds new motifs in sequences or regions."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from gpuhyper.cli import common
from gpuhyper.cli.common import option
from gpuhyper.cli.compared_sets import SetArguments, draw_leading, page_and_table, set_options
from gpuhyper.cli.outputs import Outputs, output_options
from gpuhyper.cli.pictures import plot_option
from gpuhyper.execution.choice import Request
from gpuhyper.io.inputs import as_motifs, motifs_from_argument
from gpuhyper.io.write.results import DISCOVERY_FORMATS
from gpuhyper.operations.discover.job import (
    DEFAULT_MAX_WIDTH,
    DEFAULT_MIN_WIDTH,
    STRAND_CHOICES,
    DiscoveryOptions,
    discovery_job,
)


@contextmanager
def _motif_bar() -> Iterator[Callable[[str | None], None]]:
    """Yield what hears of each trial. On a terminal it shows the motifs, the latest first."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from tqdm import tqdm

    found: list[str] = []
    layout = "searching [{elapsed}]: {n} tried, {desc}"
    with tqdm(desc="0 found", bar_format=layout, leave=False, mininterval=0, miniters=1) as bar:

        def show(consensus: str | None) -> None:
            found[:0] = [consensus] if consensus else []
            bar.desc = " ".join([f"{len(found)} found", *found])
            bar.update()

        yield show


@click.command("discover")
@set_options
@option("--compare MOTIFS", str, "Name the motifs after these known ones.")
@option("--min-width", int, "From 4.", default=DEFAULT_MIN_WIDTH)
@option("--max-width", int, "Up to 64.", default=DEFAULT_MAX_WIDTH)
@option("--max-motifs N", int, "Default: until several in a row fail.")
@common.choice("--strand", STRAND_CHOICES, "+ is for RNA; region takes each region's own.", "both")
@common.flag("--skip-masked", "Leave out the letters in lower case.")
@plot_option("Draw the leading motifs")
@output_options(DISCOVERY_FORMATS)
@common.backend_options
def command(compare: str | None, **flags: Any) -> None:
    """Find new motifs in sequences or regions, and name them.

    SEQUENCES are files or - for standard input; with --regions, they are the genome. The format
    meme gives the motifs themselves, for any other command.
    """
    sets, request = common.taken(SetArguments, flags), common.taken(Request, flags)
    options = common.taken(DiscoveryOptions, flags)
    out = Outputs.taken_from(flags, DISCOVERY_FORMATS, [*sets.files, compare], opens_late=True)
    with page_and_table(out) as (page, batches), ExitStack() as stack:
        known = None if compare is None else as_motifs(motifs_from_argument(compare))
        with sets.watched() as sources:
            job = stack.enter_context(discovery_job(sources, options, known, request))
        with _motif_bar() as show:
            discovery = job.run(show)
        if page:
            from gpuhyper.operations.discover.report import page_of

            page.write(page_of(job, discovery))
        if out.plot:
            draw_leading(out.plot, discovery.table)
        batches.append(DISCOVERY_FORMATS[out.form](discovery.table))
    common.summarise(batches[0].rows, "motif", job.backend)
