"""All of JASPAR over a genome, beside lightmotif, MOODS and memelite."""

import shutil
import sys
from functools import partial
from pathlib import Path

import numpy as np

import gpuhyper as gh
from bench import common, scan_peers
from bench.common import GPUHYPER, best_of, line, run_process, seconds, verdict
from gpuhyper.execution.backend import Backend
from gpuhyper.io.write.tsv import tsv_rows
from gpuhyper.jit.isa import ISA


def _keys(hits: gh.Hits) -> np.ndarray:
    matrices = 2 * hits.motif_index + (hits.strand == "-")
    return scan_peers.site_keys(hits.sequence_index, hits.start, matrices)


def _beside_peers(motif_file: Path, fasta: Path, pvalue: float, has_target: bool) -> None:
    common.heading(f"scan: JASPAR on {fasta.name}, p = {pvalue:g}, one thread")
    motifs, records = gh.read_motifs(motif_file), list(gh.read_sequences(fasta))
    letters = [str(record) for record in records]

    def prepare() -> gh.Scanner:
        scanner = gh.Scanner(motifs, pvalue=pvalue, ambiguous="skip", backend="cpu", threads=1)
        scanner._engine.letters = 10 * sum(map(len, records))
        scanner._engine.finder(Backend("cpu"))
        return scanner

    preparing, scanner = best_of(prepare, 1)
    scanning, hits = best_of(lambda: scanner.scan(records), 7)
    seconds("gpuhyper: preparation (p-values, index, filters)", preparing)
    seconds("gpuhyper: scan, hits as arrays", scanning, f"{len(hits):,} hits")
    seconds("gpuhyper: writing TSV", best_of(lambda: tsv_rows(hits), 2)[0])
    ours, times = _keys(hits), []
    for name, prepare_peer in {
        "lightmotif": partial(scan_peers.prepare_lightmotif, scanner, letters),
        "MOODS": partial(scan_peers.prepare_moods, scanner, letters),
        "memelite": partial(scan_peers.prepare_memelite, motif_file, fasta, pvalue),
    }.items():
        preparing, (search, sites) = best_of(prepare_peer, 0)
        elapsed, found = best_of(search, int(name == "memelite") * 2)
        theirs = sites(found)
        if name == "memelite":
            shared = len(np.intersect1d(ours, theirs)) / len(ours)
            agreement = f"{len(theirs):,} hits, with {shared:.0%} of ours among them"
        else:
            agreement = common.require_equal(name, ours, theirs)
        seconds(f"{name}: scan (preparation {preparing:.2f} s)", elapsed, agreement)
        times.append((elapsed, search))
    fastest, search = min(times, key=lambda entry: entry[0])
    if not has_target:
        line("against the fastest peer", f"{fastest / scanning:.2f} x")
        return
    *our_times, peer = common.side_by_side([*[lambda: scanner.scan(records)] * 3, search], 5)
    line(
        "taking turns with the fastest peer, medians",
        f"{np.median(our_times):.3f} s",
        f"{peer:.3f} s",
    )
    verdict(
        "against the fastest peer", peer / np.median(our_times), 20 if "512" in ISA.name else 12
    )


def _whole_process(motifs: Path, fasta: Path, folder: Path) -> None:
    common.heading("scan: whole process, warm cache, TSV written, every core")
    ours = run_process([*GPUHYPER, "scan", motifs, fasta, "-o", folder / "ours.tsv"], 5)
    peer = [sys.executable, "-c", scan_peers.MEMELITE_PROCESS, motifs, fasta, folder / "peer.tsv"]
    theirs = run_process(peer, 2)
    for name, run, table in (("gpuhyper", ours, "ours.tsv"), ("memelite", theirs, "peer.tsv")):
        rows = (folder / table).read_bytes().count(b"\n") - 1
        seconds(name, run.seconds, f"{run.megabytes:.0f} MB, {rows:,} rows")
    verdict("against memelite", theirs.seconds / ours.seconds, 5)
    examples = Path(__file__).parents[1] / "examples"
    small = [*GPUHYPER, "scan", examples / "motifs.meme", examples / "promoters.fa"]
    verdict("a small job, start to finish", run_process(small, 3).seconds, 1, "s", at_most=True)


def run(folder: Path) -> None:
    motifs, ecoli = common.jaspar_file(folder), common.plain_ecoli(folder)
    _beside_peers(motifs, ecoli, 1e-4, has_target=True)
    _beside_peers(motifs, ecoli, 1e-5, has_target=False)
    for name in ("hg18_chrM_chr20_1Mb_softmasked.fa", "Gm12878.CTCF.top500.w200.fa"):
        copy = Path(shutil.copy(common.sequence_file(name), folder))  # memelite writes an index
        _beside_peers(motifs, copy, 1e-4, has_target=False)
    _whole_process(motifs, ecoli, folder)
