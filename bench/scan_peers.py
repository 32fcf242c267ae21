"""The motif scanners that people use today, each used as an expert would.

A peer's whole job is to be made (which reads and prepares the motifs) and to `search` a FASTA file.
For a file of results, `table` and `write_table` follow. Each library is imported when first used.
"""

import importlib.util
import shutil
import subprocess
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from Bio.Data.IUPACData import ambiguous_dna_values
from xopen import xopen

from bench.scan_inputs import Query, fasta_records

PSEUDOCOUNT = 0.1
UNIFORM = [0.25] * 4
_STEPS = 100.0  # to a unit of MOODS's scores, about as ours; its default is far finer and slower

Matrix = tuple[np.ndarray, float]  # rows for A, C, G and T, and the least score of a site


class Joined(NamedTuple):
    """Records end to end with an N between, so that one call scans any number of them."""

    names: list[str]
    starts: np.ndarray
    letters: bytes

    @classmethod
    def of(cls, fasta: Path) -> "Joined":
        names, texts = zip(*fasta_records(fasta), strict=True)
        starts = np.cumsum([0, *(len(text) + 1 for text in texts[:-1])])
        return cls(list(names), starts, b"N".join(texts).upper())


class Peer:
    name: str
    needs: str  # a module

    def __init__(self, query: Query, threads: int) -> None:
        self.query, self.threads = query, threads

    @classmethod
    def is_installed(cls) -> bool:
        return importlib.util.find_spec(cls.needs) is not None

    @classmethod
    def takes(cls, query: Query) -> bool:
        return True

    def search(self, fasta: Path) -> Any:
        """Find the sites, and leave them in the peer's cheapest form."""
        raise NotImplementedError

    def table(self, found: Any) -> pa.Table:
        """The columns sequence, start (from 0), end, motif and strand, and any others it has."""
        raise NotImplementedError


class MatrixPeer(Peer):
    """A scanner of any matrices: each motif's plus strand, then its minus strand.

    Given `matrices`, it scans with those instead of preparing its own.
    """

    def __init__(self, query: Query, threads: int, matrices: Sequence[Matrix] = ()) -> None:
        super().__init__(query, threads)
        if query.pvalue:
            self.ids, forward = self.log_odds(query.counts_path, query.pvalue)
        else:
            patterns = dict(fasta_records(query.path))
            self.ids = list(patterns)
            forward = [_matching(text.decode(), query.mismatches) for text in patterns.values()]
        both = [(way, least) for rows, least in forward for way in (rows, rows[::-1, ::-1])]
        self.widths = np.array([rows.shape[1] for rows, _ in both])
        self.reachable = {
            number: (rows, least)
            for number, (rows, least) in enumerate(matrices or both)
            if rows.max(axis=0).sum() >= least
        }
        self.prepare()

    def log_odds(self, counts: Path, pvalue: float) -> tuple[list[str], list[Matrix]]:
        """The motifs' IDs, and their matrices with thresholds by the peer's own routines."""
        raise NotImplementedError

    def prepare(self) -> None:
        raise NotImplementedError

    def scan(self, letters: str) -> Sequence[Any]:
        """The hits of each reachable matrix."""
        raise NotImplementedError

    def columns(self, hits: Sequence[Any]) -> dict[str, np.ndarray]:
        """All the hits' positions as "start", and their scores if they have any."""
        raise NotImplementedError

    def search(self, fasta: Path) -> tuple[Joined, Sequence[Any]]:
        joined = Joined.of(fasta)
        return joined, self.scan(joined.letters.decode()) if self.reachable else []

    def table(self, found: tuple[Joined, Sequence[Any]]) -> pa.Table:
        joined, hits = found
        numbers = np.repeat(np.array(list(self.reachable), np.int32), [*map(len, hits)])
        columns = self.columns(hits)
        records = np.searchsorted(joined.starts, columns["start"], "right") - 1
        starts = columns.pop("start") - joined.starts[records]
        return pa.table(
            {
                "sequence": pa.DictionaryArray.from_arrays(records, joined.names),
                "start": starts,
                "end": starts + self.widths[numbers],
                "motif": pa.DictionaryArray.from_arrays(numbers >> 1, self.ids),
                "strand": pa.DictionaryArray.from_arrays(numbers & 1, ["+", "-"]),
                **columns,
            }
        )


def _matching(pattern: str, mismatches: int) -> Matrix:
    rows = [[base in ambiguous_dna_values[letter] for letter in pattern] for base in "ACGT"]
    return np.array(rows, float), len(pattern) - mismatches - 0.5


def _threshold(width: int, pvalue: float, routine: Callable[[], float]) -> float:
    """A motif too short for the p-value is left out; the peers would list its perfect sites."""
    return routine() if 0.25**width <= pvalue else np.inf


def _attributes(hits: Sequence[Any], position: str) -> dict[str, np.ndarray]:
    return {
        "start": np.array([getattr(hit, position) for hit in chain(*hits)], np.int64),
        "score": np.array([hit.score for hit in chain(*hits)], np.float32),
    }


class Lightmotif(MatrixPeer):
    """Its filtering scanner. The threads share out the matrices."""

    name = needs = "lightmotif"

    def log_odds(self, counts: Path, pvalue: float) -> tuple[list[str], list[Matrix]]:
        import lightmotif

        ids, matrices = [], []
        for motif in lightmotif.load(str(counts), "jaspar16"):
            scores = motif.counts.normalize(PSEUDOCOUNT / 4).log_odds()
            least = _threshold(len(scores), pvalue, partial(scores.score, pvalue))
            rows = np.array([scores[column] for column in range(len(scores))]).T
            ids.append(motif.name)
            matrices.append((rows[[0, 1, 3, 2]], least))  # its order is A, C, T, G
        return ids, matrices

    def prepare(self) -> None:
        import lightmotif

        self._matrices = []
        for rows, least in self.reachable.values():
            barring_n = dict(zip("ACGTN", [*rows.tolist(), [-np.inf] * rows.shape[1]], strict=True))
            self._matrices.append((lightmotif.ScoringMatrix(barring_n), least))

    def scan_one(self, matrix: Any, striped: Any, least: float) -> list[Any]:
        import lightmotif

        return list(lightmotif.scan(matrix, striped, threshold=least))

    def scan(self, letters: str) -> list[Any]:
        import lightmotif

        striped = lightmotif.stripe(letters)
        # A scan changes the striped sequence, so each thread needs a copy.
        copies = [striped, *(striped.copy() for _ in range(self.threads - 1))]
        hits: list[Any] = [None] * len(self._matrices)

        def scan_share(thread: int) -> None:
            for number in range(thread, len(hits), self.threads):
                matrix, least = self._matrices[number]
                hits[number] = self.scan_one(matrix, copies[thread], least)

        with ThreadPoolExecutor(self.threads) as pool:
            list(pool.map(scan_share, range(self.threads)))
        return hits

    def columns(self, hits: Sequence[Any]) -> dict[str, np.ndarray]:
        return _attributes(hits, "position")


class LightmotifScores(Lightmotif):
    """Its other route, which scores every window without the GIL and gives positions alone."""

    name = "lightmotif (calculate)"

    def scan_one(self, matrix: Any, striped: Any, least: float) -> list[Any]:
        return matrix.calculate(striped).threshold(least)

    def columns(self, hits: Sequence[Any]) -> dict[str, np.ndarray]:
        return {"start": np.fromiter(chain(*hits), np.int64)}


class Moods(MatrixPeer):
    """It never releases the GIL, so it runs on one thread."""

    name = needs = "MOODS"

    def log_odds(self, counts: Path, pvalue: float) -> tuple[list[str], list[Matrix]]:
        from MOODS import tools

        ids, matrices = [], []
        for entry in counts.read_text().split(">")[1:]:
            title, *lines = entry.splitlines()
            numbers = [[float(word) for word in line.split()[2:-1]] for line in lines]
            rows = tools.log_odds(numbers, UNIFORM, PSEUDOCOUNT)
            routine = partial(tools.threshold_from_p_with_precision, rows, UNIFORM, pvalue, _STEPS)
            least = _threshold(len(rows[0]), pvalue, routine)
            ids.append(title.split()[0])
            matrices.append((np.array(rows), least))
        return ids, matrices

    def prepare(self) -> None:
        import MOODS.scan

        matrices = self.reachable.values()
        self._scanner = MOODS.scan.Scanner(7)
        self._scanner.set_motifs(
            [rows.tolist() for rows, _ in matrices], UNIFORM, [least for _, least in matrices]
        )

    def scan(self, letters: str) -> Sequence[Any]:
        return self._scanner.scan(letters)

    def columns(self, hits: Sequence[Any]) -> dict[str, np.ndarray]:
        return _attributes(hits, "pos")


class Memelite(Peer):
    """One call does it all. It leaves an index beside the FASTA file, which later calls reuse."""

    name = needs = "memelite"

    @classmethod
    def takes(cls, query: Query) -> bool:
        return query.pvalue is not None

    def search(self, fasta: Path) -> list[Any]:
        import numba
        from memelite import fimo

        numba.set_num_threads(min(self.threads, numba.config.NUMBA_NUM_THREADS))
        return fimo(str(self.query.path), str(fasta), threshold=self.query.pvalue)

    def table(self, found: list[Any]) -> pa.Table:
        import pandas

        frame = pandas.concat([frame for frame in found if len(frame)] or found[:1])
        # It lists sites of some motifs that are too short for the p-value, with a p-value of 0.
        frame = frame[0.25 ** (frame["end"] - frame["start"]) <= self.query.pvalue]
        frame = frame.rename(columns={"motif_name": "motif", "sequence_name": "sequence"})
        return pa.Table.from_pandas(frame.drop(columns="motif_idx"), preserve_index=False)


class Seqkit(Peer):
    """`seqkit locate`, whose text is taken from a pipe."""

    name = needs = "seqkit"

    @classmethod
    def is_installed(cls) -> bool:
        return shutil.which(cls.needs) is not None

    @classmethod
    def takes(cls, query: Query) -> bool:
        """It has no matrices, and refuses mismatches together with degenerate letters."""
        return query.pvalue is None and not query.mismatches

    def command(self, fasta: Path) -> list[str]:
        is_degenerate = any(text.strip(b"ACGT") for _, text in fasta_records(self.query.path))
        flags = ["--ignore-case", "--bed", "-j", self.threads, *["--degenerate"] * is_degenerate]
        return [str(word) for word in ("seqkit", "locate", *flags, "-f", self.query.path, fasta)]

    def search(self, fasta: Path) -> bytes:
        return subprocess.run(self.command(fasta), check=True, capture_output=True).stdout

    def table(self, found: bytes) -> pa.Table:
        return read_bed(found)


PEERS: tuple[type[Peer], ...] = (Memelite, Lightmotif, LightmotifScores, Moods, Seqkit)


def read_bed(text: bytes) -> pa.Table:
    names = ["sequence", "start", "end", "motif", "score", "strand"]
    return pyarrow.csv.read_csv(
        pa.BufferReader(text or b"\n"),
        pyarrow.csv.ReadOptions(column_names=names),
        pyarrow.csv.ParseOptions(delimiter="\t"),
    )


def write_table(table: pa.Table, path: Path) -> None:
    """Write a peer's sites as the path's ending says, by the fastest ordinary route."""
    if path.suffix == ".parquet":
        pyarrow.parquet.write_table(table, path)
        return
    is_bed = path.suffix == ".bed"
    if is_bed:
        order = ("sequence", "start", "end", "motif", "score", "strand")
        table = table.select([name for name in order if name in table.column_names])
    options = pyarrow.csv.WriteOptions(
        include_header=not is_bed, delimiter="\t", quoting_style="none"
    )
    with xopen(path, "wb", compresslevel=1, threads=0) as file:
        pyarrow.csv.write_csv(table, file, options)
