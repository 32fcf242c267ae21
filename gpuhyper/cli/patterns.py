"""The options that `locate` and `pcr` share, and the opening of their input."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from gpuhyper.cli import common
from gpuhyper.cli.common import Decorator, choice, flag, option, together
from gpuhyper.cli.scoring import region_options
from gpuhyper.execution.cluster import connected
from gpuhyper.io.sequences import Sequences
from gpuhyper.scanning.locating.job import PatternInput
from gpuhyper.scanning.locating.options import MATCHES_BY_RULE


def edit_options(default_edits: int, three_prime: int) -> Decorator:
    usual = f"M + G, or {default_edits} if neither is given"
    return together(
        option("--edits K", int, f"The most mismatches and gaps together. Default: {usual}."),
        option("--mismatches M", int, "The most mismatches. Default: K, or else 0."),
        option("--gaps G", int, "The most unpaired letters. Default: K, or else 0."),
        option(
            "--three-prime N",
            int,
            "The last N letters must match, with no gap between them.",
            default=three_prime,
        ),
        choice(
            "--ambiguous",
            MATCHES_BY_RULE,
            "A sequence's ambiguous letter matches if all its bases are allowed, or if any is.",
            "strict",
        ),
    )


input_options = together(
    flag("--skip-masked", "Leave out sites with a lower-case letter."),
    flag("--circular", "Take every sequence to be a circle; not with --regions."),
    region_options("Search only the regions"),
    flag("--per-region", "Search each region by itself, in the file's order, and name it."),
)


@contextmanager
def opened_input(
    command: str, source: Sequences, flags: dict[str, Any], passes: int = 1
) -> Iterator[PatternInput]:
    """Yield the input with a progress bar, and with the client of any cluster."""
    given = PatternInput.of(command, flags | {"sequences": source})
    regions = given.regions if given.options.is_per_region else None
    with (
        common.watched(source, passes, regions) as watched,
        connected(flags["scheduler"]) as client,
    ):
        yield replace(given, sequences=watched, client=client)
