"""``gpuhyper group`` joins the motifs that are alike."""

from typing import Any

import click

from gpuhyper.cli import common
from gpuhyper.cli.outputs import Outputs, output_options
from gpuhyper.cli.pictures import MAX_PANELS, free_figure
from gpuhyper.cli.scoring import motif_format_option, motif_option
from gpuhyper.cli.work_bar import work_bar
from gpuhyper.comparing.matching import STRAND_CHOICES
from gpuhyper.core.errors import note
from gpuhyper.execution.choice import Request
from gpuhyper.io.inputs import as_motifs, motifs_from_argument
from gpuhyper.io.write.results import GROUP_FORMATS
from gpuhyper.model.matches import Groups, stacked_rows
from gpuhyper.operations.group.job import MIN_SIMILARITY, GroupJob


def _draw(path: str, groups: Groups, members: list[list[int]]) -> None:
    from gpuhyper.plot.stacks import draw_stacks, group_stack

    if len(members) > MAX_PANELS:
        note(
            f"the picture has the {MAX_PANELS} largest of {len(members):,} groups; "
            "gh.plot.group draws any in Python"
        )
    largest = sorted(members, key=len, reverse=True)[:MAX_PANELS]
    with free_figure(path) as figure:
        draw_stacks(figure, [group_stack(groups, rows) for rows in largest])


@click.command("group")
@click.argument("motifs")
@common.option(
    "--min-similarity",
    float,
    "Join groups whose members are at least this similar on average.",
    default=MIN_SIMILARITY,
)
@common.choice("--strand", STRAND_CHOICES, "+ keeps reverse complements apart, for RNA.", "both")
@motif_option
@motif_format_option
@output_options(GROUP_FORMATS, plot="Draw the members of the largest groups, aligned")
@common.backend_options
def command(motifs: str, min_similarity: float, strand: str, **flags: Any) -> None:
    """Join the motifs that are alike.

    MOTIFS is a motif file, - for standard input or a name such as jaspar:vertebrates. The table has
    each motif's group; the format meme has one motif for each group, for any other command.
    """
    out = Outputs.taken_from(flags, GROUP_FORMATS, [motifs])
    request = common.taken(Request, flags)
    chosen = as_motifs(motifs_from_argument(motifs, flags["motif_format"]), flags["motif"])
    job = GroupJob(chosen, min_similarity, strand, request)
    with work_bar("comparing", lambda: job.cells):
        groups = job.groups()
    text, members = GROUP_FORMATS[out.form](groups), stacked_rows(groups)
    if out.plot:
        _draw(out.plot, groups, members)
    out.write([text])
    common.summarise(len(members), "group", job.backend)
