"""``gpuhyper matrix`` writes a value for each motif in each sequence or region."""

from functools import partial
from typing import Any

import click

from gpuhyper.cli import common
from gpuhyper.cli.outputs import Outputs, check_files, output_options
from gpuhyper.cli.scoring import region_options, region_reading, scoring_options
from gpuhyper.execution.cluster import connected
from gpuhyper.io.inputs import as_regions, motifs_from_argument, sequences_from_arguments
from gpuhyper.io.write.matrix_formats import MATRIX_FORMATS, matrix_format, write_matrix
from gpuhyper.io.write.mtx import name_files
from gpuhyper.model.motif_matrix import VALUE_TYPES
from gpuhyper.operations.matrix.job import MatrixJob, prepare_matrix
from gpuhyper.scanning.background import FROM_SEQUENCES


@click.command("matrix")
@click.argument("motifs")
@click.argument("sequences", nargs=-1, required=True)
@region_options("Give a row to each region")
@common.choice(
    "--value",
    VALUE_TYPES,
    "The number of sites, whether there is one, or the best window's score or p-value.",
    "count",
)
@scoring_options
@output_options(MATRIX_FORMATS)
@common.cluster_options
def command(
    motifs: str, sequences: tuple[str, ...], value: str, scheduler: str | None, **flags: Any
) -> None:
    """Make a matrix of sequences or regions by motifs.

    MOTIFS is a motif file, an IUPAC consensus or a name such as jaspar:vertebrates.
    SEQUENCES are files, - for standard input, or upper-case letters.
    """
    inputs = [motifs, *sequences, flags["regions"], flags["background"]]
    out = Outputs.taken_from(flags, MATRIX_FORMATS, inputs)
    form = matrix_format(out.form, out.path)
    if form == "mtx" and out.path:
        check_files(inputs, out.path, *map(str, name_files(out.path)))
    source = sequences_from_arguments(sequences)
    regions = as_regions(flags.pop("regions"), **region_reading(flags))
    found = motifs_from_argument(motifs, flags.pop("motif_format"))
    prepared = prepare_matrix(found, value, regions is not None, **flags)
    passes, threads = 1 + (flags["background"] == FROM_SEQUENCES), prepared.request.thread_count
    with common.watched(source, passes, regions) as watched, connected(scheduler) as client:
        job = MatrixJob(prepared.job(watched, regions, client), value)
        batches = partial(job.batches, counts_gc=form == "h5ad")
        rows = write_matrix(out.path, form, job.heading, batches, job.facts, threads)
    common.summarise(rows, "row", job.scan.backend, scheduler)
