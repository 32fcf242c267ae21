"""``gpuhyper enrich`` says which motifs have sites in more sequences than in their controls."""

from contextlib import ExitStack
from typing import Any

import click

from gpuhyper.cli import common
from gpuhyper.cli.compared_sets import SetArguments, draw_leading, page_and_table, set_options
from gpuhyper.cli.outputs import Outputs, output_options
from gpuhyper.cli.pictures import plot_option
from gpuhyper.cli.scoring import motif_options
from gpuhyper.io.inputs import motifs_from_argument
from gpuhyper.io.write.results import TABLE_FORMATS
from gpuhyper.operations.enrich.job import enrich_job
from gpuhyper.operations.enrich.outputs import finished_table
from gpuhyper.scanning.options import STRAND_CHOICES


@click.command("enrich")
@click.argument("motifs")
@set_options
@common.flag("--groups", "Add each motif's group: the better motif whose sites it hits.")
@common.flag("--central", "Add a test for sites about the middle of sequences of one length.")
@common.flag("--two-sided", "Test for depletion too, and add the direction.")
@plot_option("Draw the best motif of each leading group")
@motif_options(STRAND_CHOICES)
@output_options(TABLE_FORMATS)
@common.backend_options
def command(motifs: str, motif_format: str | None, groups: bool, **flags: Any) -> None:
    """Test which motifs are enriched in sequences or regions.

    MOTIFS is a motif file, an IUPAC consensus or a name such as jaspar:vertebrates.
    SEQUENCES are files or - for standard input; with --regions, they are the genome.
    """
    sets = common.taken(SetArguments, flags)
    inputs = [motifs, *sets.files, flags["background"]]
    out = Outputs.taken_from(flags, TABLE_FORMATS, inputs, opens_late=True)
    with page_and_table(out) as (page, batches), ExitStack() as stack:
        found = motifs_from_argument(motifs, motif_format)
        with sets.watched() as sources:
            job = stack.enter_context(enrich_job(found, sources, **flags))
        with common.progress_bar(job.engine.letters, " letters") as advance:
            enrichment = job.run(advance)
        table = finished_table(job, enrichment, groups or out.plot is not None, page)
        if out.plot:
            draw_leading(out.plot, table)
        batches.append(TABLE_FORMATS[out.form](table if groups else enrichment.table))
    common.summarise(batches[0].rows, "motif", job.backend)
