"""Redraws the worked examples of the four sources.

    python examples/papers.py FOLDER [--hiv MN RF] [--siv FILE] [--histone FILE]

The papers use GenBank's M17449 (MN), M17451 (RF), Y00277 (SIV) and X60486 (histone H4/g).
Examples whose files are not named are left out.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gpuhyper as gh
from gpuhyper import plot

# The TATA box of Bucher 1990, as in Table 1 of Shu and Li 2010. The rows are A, T, G and C.
TATA_PERCENTAGES = [
    [4.1, 90.5, 0.8, 91.0, 68.9, 92.5, 57.1, 39.8],
    [79.5, 9.0, 96.1, 7.7, 31.1, 1.6, 31.1, 8.5],
    [4.6, 0.5, 0.5, 1.3, 0.0, 5.1, 11.3, 40.4],
    [11.8, 0.0, 2.6, 0.0, 0.0, 0.8, 0.5, 11.3],
]
TATA_WEIGHTS = [
    [-3.05, 0, -4.61, 0, 0, 0, 0, -0.01],
    [0, -2.28, 0, -2.34, -0.52, -3.65, -0.37, -1.4],
    [-2.74, -4.28, -4.61, -3.77, -4.73, -2.65, -1.5, 0],
    [-2.06, -5.22, -3.49, -5.17, -4.63, -4.12, -3.74, -1.13],
]


def grid(rows: int, columns: int, size: tuple[float, float]) -> tuple[Figure, list]:
    figure = Figure((columns * size[0], rows * size[1]), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def dot_matrices() -> Figure:
    """Shu and Ouw: several truncations in one picture, and windows that remove the noise."""
    pair = "TGRBWBHKMWCY", "SYAGMWDSHVRK"
    figure, (overlay, *others) = grid(2, 2, (6.5, 4.8))
    layers = [gh.dot_matrix(*pair, truncation=least, strand="+") for least in (0.3, 0.5, 1)]
    plot.dot_matrix(layers, ax=overlay)
    for ax, (window, stringency) in zip(others, [(2, 2), (3, 2), (3, 3)], strict=True):
        options = {"window": window, "stringency": stringency, "strand": "+"}
        plot.dot_matrix(gh.dot_matrix(*pair, truncation=0.3, **options), ax=ax)
    return figure


def alignments() -> Figure:
    """Shu and Ouw: one pair in every mode."""
    figure, axes = grid(2, 3, (4.5, 4.5))
    modes = "global", "local", "overlap", "fit", "repeat", "overlap-repeat"
    for ax, mode in zip(axes, modes, strict=True):
        plot.alignment(gh.align("HTAGAWMHRY", "TAWHCAMBHR", mode=mode), ax=ax)
    return figure


def fragments() -> Figure:
    """The DIALIGN chapter: CTG against CG."""
    figure, (ax,) = grid(1, 1, (6, 3.5))
    chain = gh.align("CTG", "CG", mode="dialign", threshold=0)
    plot.dot_matrix(gh.dot_matrix("CTG", "CG", strand="+"), path=chain, ax=ax)
    return figure


def indels() -> Figure:
    """Chang: 70 letters deleted, inserted and replaced, here in a random sequence."""
    letters = "".join(np.random.default_rng(0).choice(list("ACGT"), 937))
    x, other = letters[:867], letters[867:]
    changed = {
        "deletion": x[:400] + x[470:],
        "insertion": x[:400] + other + x[400:],
        "substitution": x[:400] + other + x[470:],
    }
    figure, axes = grid(3, 2, (7, 4))
    for (name, y), left, right in zip(changed.items(), axes[::2], axes[1::2], strict=True):
        plot.match_map(x, {name: y}, ax=left)
        plot.correlation(gh.correlate(x, {name: y}, encoding="tetrahedral"), peaks=2, ax=right)
    return figure


def viruses(x: Path, ys: list[Path]) -> Figure:
    """Shu and Li: HIV against a second isolate, and against SIV."""
    figure, axes = grid(len(ys), 1, (8, 3.2))
    for ax, y in zip(axes, ys, strict=True):
        plot.correlation(gh.correlate(x, y), peaks=1, ax=ax)
    return figure


def histone(gene: Path) -> Figure:
    """Shu and Li: the TATA box by consensus, frequencies and weights, and its partial sums."""
    figure, axes = grid(5, 1, (8, 3.2))
    plot.scores("TATAWAWR", gene, min_score=5.5, strand="+", ax=axes[0])
    matrices = (TATA_PERCENTAGES, "frequency", 4.9), (TATA_WEIGHTS, "weights", -3)
    for ax, (rows, kind, least) in zip(axes[1:3], matrices, strict=True):
        motif = gh.Motif.from_matrix(np.transpose(rows), order="ATGC", id=f"TATA ({kind})")
        plot.scores(motif, gene, kind=kind, min_score=least, strand="+", ax=ax)
    sites = gh.scan("TATAWAWR", gene, min_score=5.5, strand="+")
    for ax, start in zip(axes[3:], sites.start, strict=False):
        plot.partial_sums(gh.correlate(gene, {"TATAWAWR": "TATAWAWR"}, lag=start), ax=ax)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where the pictures go")
    parser.add_argument("--hiv", type=Path, nargs=2, metavar=("MN", "RF"))
    parser.add_argument("--siv", type=Path, metavar="FILE", help="needs --hiv")
    parser.add_argument("--histone", type=Path, metavar="FILE")
    named = parser.parse_args()
    figures = {draw.__name__: draw() for draw in (dot_matrices, alignments, fragments, indels)}
    try:
        if named.hiv:
            others = [path for path in (named.hiv[1], named.siv) if path]
            figures["viruses"] = viruses(named.hiv[0], others)
        if named.histone:
            figures["histone"] = histone(named.histone)
    except gh.GpuhyperError as error:
        parser.exit(1, f"{error}\n")
    named.folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(named.folder / f"{name}.png", dpi=200, bbox_inches="tight")
        print(named.folder / f"{name}.png")


if __name__ == "__main__":
    main()
