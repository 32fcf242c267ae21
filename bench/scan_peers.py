"""The motif scanners that people use today, each given the same motifs and sequences.

lightmotif and MOODS take any matrix and threshold, so they get ours and must find the very same
sites. memelite rounds scores its own way, so its sites can only be compared by overlap.
"""

from collections.abc import Callable, Sequence
from pathlib import Path

import lightmotif
import MOODS.scan
import numba
import numpy as np
from memelite import fimo
from memelite.io import read_meme

import gpuhyper as gh

Search = Callable[[], object]
Sites = Callable[[object], np.ndarray]  # turns a peer's answer into keys, outside the timing


def site_keys(record: object, start: object, matrix: object) -> np.ndarray:
    parts = [np.asarray(part, np.int64) for part in (record, start, matrix)]
    return np.sort(parts[0] << 44 | parts[1] << 12 | parts[2])


def _matrices(scanner: gh.Scanner) -> list[tuple[np.ndarray, float]]:
    """Each motif on each strand: rows for A, C, G, T, and a threshold between two whole sums."""
    cells, bounds, thresholds = scanner._engine.plan.matrices
    return [
        (cells[[0, 3, 2, 1], bounds[matrix] : bounds[matrix + 1]] / 12, -(-threshold // 12) - 0.5)
        for matrix, threshold in enumerate(thresholds)
    ]


def _barring_n(rows: np.ndarray) -> lightmotif.ScoringMatrix:
    barred = [-np.inf] * rows.shape[1]
    return lightmotif.ScoringMatrix(dict(zip("ACGTN", [*rows.tolist(), barred], strict=True)))


def prepare_lightmotif(scanner: gh.Scanner, letters: Sequence[str]) -> tuple[Search, Sites]:
    striped = [lightmotif.stripe(sequence) for sequence in letters]
    matrices = [
        (matrix, _barring_n(rows), threshold)
        for matrix, (rows, threshold) in enumerate(_matrices(scanner))
        if rows.max(axis=0).sum() >= threshold
    ]

    def search() -> list[tuple[int, int, int]]:
        return [
            (record, hit.position, matrix)
            for record, sequence in enumerate(striped)
            for matrix, matrix, threshold in matrices
            for hit in lightmotif.scan(matrix, sequence, threshold=threshold)
        ]

    return search, lambda found: site_keys(*np.array(found).T)


def prepare_moods(scanner: gh.Scanner, letters: Sequence[str]) -> tuple[Search, Sites]:
    matrices = _matrices(scanner)
    moods = MOODS.scan.Scanner(7)
    moods.set_motifs([rows.tolist() for rows, _ in matrices], [0.25] * 4, [t for _, t in matrices])

    def sites(found: list) -> np.ndarray:
        rows = [
            (record, match.pos, matrix)
            for record, by_matrix in enumerate(found)
            for matrix, matches in enumerate(by_matrix)
            for match in matches
        ]
        return site_keys(*np.array(rows).T)

    return lambda: [moods.scan(sequence) for sequence in letters], sites


def prepare_memelite(motifs: Path, fasta: Path, pvalue: float) -> tuple[Search, Sites]:
    numba.set_num_threads(1)
    matrices = read_meme(str(motifs))
    numbers = {record.name: number for number, record in enumerate(gh.read_sequences(fasta))}

    def sites(frames: list) -> np.ndarray:
        keys = [
            site_keys(f.sequence_name.map(numbers), f.start, 2 * f.motif_idx + (f.strand == "-"))
            for f in frames
            if len(f)
        ]
        return np.sort(np.concatenate(keys))

    return lambda: fimo(matrices, str(fasta), threshold=pvalue), sites


MEMELITE_PROCESS = """
import sys, pandas
from memelite import fimo
pandas.concat(fimo(sys.argv[1], sys.argv[2])).to_csv(sys.argv[3], sep="\\t", index=False)
"""
