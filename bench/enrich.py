"""`enrich` beside `matrix` on the same sequences, which is the least that it has to do."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench.common import GPUHYPER, heading, seconds, verdict
from bench.scan import processes_in_turns
from bench.scan_answers import WrongAnswerError
from bench.scan_inputs import PEAK_LETTERS, Inputs, fasta_records


def _check(table: Path, matrix: Path, sequences: int) -> str:
    """Require the printed counts to be those of the matrix of p-values."""
    import pandas

    rows = pandas.read_csv(table, sep="\t")
    pvalues = pandas.read_parquet(matrix)[rows.motif].to_numpy()
    reached = pvalues <= 10 ** (np.round(2 * np.log10(rows.site_pvalue.to_numpy())) / 2)
    counts = reached[:sequences].sum(axis=0), reached[sequences:].sum(axis=0)
    if not np.array_equal(counts, [rows.with_site, rows.control_with_site]):
        raise WrongAnswerError("enrich counts other sequences than the matrix has")
    return "the same counts"


def run(folder: Path, _words: Sequence[str] = (), scale: float = 1) -> None:
    heading("enrich: JASPAR, 1,000 sequences and 1,000 controls of 500, whole process, all cores")
    inputs = Inputs(folder, scale)
    motifs, scratch = inputs.query("jaspar").path, inputs.scratch
    records = [
        b">%d\n%s\n" % (number, letters)
        for number, (_, letters) in enumerate(fasta_records(inputs.peaks(2000 * PEAK_LETTERS)))
    ]
    half, paths = len(records) // 2, [scratch / "peaks.fa", scratch / "controls.fa"]
    for path, some in zip(paths, (records[:half], records[half:]), strict=True):
        path.write_bytes(b"".join(some))
    table, matrix = scratch / "enriched.tsv", scratch / "matrix.parquet"
    enrich = [*GPUHYPER, "enrich", motifs, paths[0], "--backend", "cpu", "-o", table]
    plain = [*GPUHYPER, "matrix", motifs, *paths, "--backend", "cpu"]
    commands = {
        "matrix": [*plain, "-o", scratch / "counts.tsv"],
        "matrix --value pvalue": [*plain, "--value", "pvalue", "-o", matrix],
        "enrich": [*enrich, "--control", paths[1]],
        "enrich --report": [*enrich, "--control", paths[1], "--report", scratch / "page.html"],
        "enrich against ten shuffles of each": enrich,
        "enrich --no-match": [*enrich, "--control", paths[1], "--no-match"],
    }
    times = dict(zip(commands, processes_in_turns(list(commands.values())), strict=True))
    for what, elapsed in times.items():
        seconds(what, elapsed, _check(table, matrix, half) if "no-match" in what else "")
    slower = max(times["enrich"], times["enrich --no-match"])
    verdict("enrich over matrix", slower / times["matrix"], 3, at_most=True)
