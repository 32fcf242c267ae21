"""The options for motifs, thresholds, strands and regions, of every command that scans."""

from collections.abc import Collection
from typing import Any

from gpuhyper.cli.common import Decorator, choice, flag, option, together
from gpuhyper.io.inputs import REGION_DEFAULTS
from gpuhyper.io.read.motifs import FORMATS
from gpuhyper.model.regions import ROW_NAMES
from gpuhyper.scanning.options import AMBIGUOUS, KINDS, STRAND_CHOICES

motif_option = option("--motif ID", str, "Use only this motif; repeatable.", multiple=True)
motif_format_option = choice(
    "--motif-format NAME",
    FORMATS,
    f"Overrule the format told from the content: {', '.join(FORMATS)}.",
)
relax_short_option = flag(
    "--relax-short", "Let a motif that is too short for the p-value count its best possible sites."
)
count_from_option = option(
    "--count-from 0|1", int, "What the table's positions count from. Default: as its layout has it."
)
summits_option = option(
    "--summits N",
    int,
    "Take N letters on each side of each region's summit, or else of its middle.",
)


def region_options(purpose: str) -> Decorator:
    return together(
        option("--regions FILE", str, f"{purpose} of this BED, GFF3, GTF or table."),
        count_from_option,
        summits_option,
        choice(
            "--row-names",
            ROW_NAMES,
            "Call a region by its own name, as chr1:180-230 (bed) or as chr1:181-230 (browser).",
            "name",
        ),
    )


def region_reading(flags: dict[str, Any]) -> dict[str, Any]:
    """Remove and return the flags that say how the regions are read."""
    return {name: flags.pop(name) for name in REGION_DEFAULTS}


def _score_or_percentage(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text  # the options check it


def motif_options(strands: Collection[str]) -> Decorator:
    """Return the options that say how windows are scored, and which of them count."""
    own_strand = ", or each region's own" * ("region" in strands)
    return together(
        choice(
            "--kind", KINDS, "How to score. Default: frequencies as log-odds, the rest as they are."
        ),
        choice("--strand", strands, f"The strands to scan{own_strand}.", "both"),
        option(
            "--background SOURCE",
            str,
            "uniform (default), motifs, sequences, a Markov file, or A,C,G,T as 0.3,0.2,0.2,0.3.",
        ),
        option(
            "--pseudocount",
            float,
            "The sites that are added to frequencies for log-odds.",
            default=0.1,
        ),
        choice("--ambiguous", AMBIGUOUS, "For windows with an ambiguous letter.", "score"),
        flag("--skip-masked", "Skip windows with a lower-case letter."),
        motif_option,
        motif_format_option,
    )


scoring_options = together(
    option("--pvalue", float, "The highest p-value. Default for matrices: 1e-4."),
    option(
        "--min-score SCORE",
        _score_or_percentage,
        "The lowest score, or a percentage of each motif's range, such as 80%.",
    ),
    option("--mismatches", int, "The most mismatches. Default for a consensus: 0."),
    relax_short_option,
    motif_options(STRAND_CHOICES),
    flag("--circular", "Take every sequence to be a circle; not with --regions."),
)
