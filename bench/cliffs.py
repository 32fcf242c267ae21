"""Jobs one step beside the usual ones, each in turns with the usual job of its kind.

The target is the least ratio of that job's time to this one's, so 0.5 allows twice the time.
"""

import os
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import gpuhyper as gh
from bench import common
from bench.checkouts import REPOSITORY
from bench.common import GPUHYPER, MBP, process, random_letters, random_records, run_process
from bench.jobs import Job
from bench.scan_inputs import Inputs, fasta_records
from bench.variants import as_vcf, substitutions

_ON_ONE_THREAD = {"backend": "cpu", "threads": 1}
_FLANK = 1000


def _beside(label: str, work: common.Work, usual: str, its: common.Work, target: float) -> Job:
    return Job(label, work, {usual: its}, target, lambda *_: "another job, so not compared")


def _records(genome: Path) -> dict[str, str]:
    return {name: letters.decode().upper() for name, letters in fasta_records(genome)}


def _guides(inputs: Inputs, count: int) -> Path:
    text, path = random_letters(20 * inputs.scaled(count), 0), inputs.scratch / f"{count}.fa"
    path.write_text("".join(f">g{at}\n{text[at : at + 20]}\n" for at in range(0, len(text), 20)))
    return path


def _scan(guides: Path, genome: object) -> common.Work:
    return partial(gh.scan, guides, genome, mismatches=3, **_ON_ONE_THREAD)


def guides(inputs: Inputs) -> Iterator[Job]:
    genome = inputs.genome(30 * MBP)
    usual = _scan(_guides(inputs, 16_000), genome)
    for count in (20_000, 100_000):
        work, label = _scan(_guides(inputs, count), genome), f"{count:,} guides on 30 Mbp"
        yield _beside(label, work, "16,000", usual, 0.8 * 16_000 / count)
    command = [*GPUHYPER, "scan", _guides(inputs, 100_000), inputs.genome(5 * MBP)]
    work = process([*command, "--mismatches", 3, "--backend", "cpu", "-o", os.devnull])
    yield Job("100,000 guides on 5 Mbp, whole process", work, most_megabytes=1000)


def ambiguous(inputs: Inputs) -> Iterator[Job]:
    text, random = "".join(_records(inputs.genome(5 * MBP)).values()), np.random.default_rng(0)
    plain, query = text.replace("N", "A"), inputs.query("jaspar")
    scans = {
        "10,000 guides": partial(_scan, _guides(inputs, 10_000)),
        "JASPAR": lambda letters: partial(gh.scan, query.path, letters, **_ON_ONE_THREAD),
    }
    for what, share, codes in (("0.1% N", 0.001, b"N"), ("1% IUPAC", 0.01, b"RYKMSWBDHVN")):
        letters = np.frombuffer(plain.encode(), np.uint8).copy()
        places = np.flatnonzero(random.random(len(letters)) < share)
        letters[places] = random.choice(np.frombuffer(codes, np.uint8), len(places))
        for motifs, scan in scans.items():
            work, label = scan(letters.tobytes().decode()), f"{motifs} on 5 Mbp with {what}"
            yield _beside(label, work, "plain letters", scan(plain), 0.5)


def motifs(inputs: Inputs) -> Iterator[Job]:
    known, random = gh.read_motifs(inputs.query("jaspar").path), np.random.default_rng(0)
    chosen = (known[n % len(known)] for n in range(inputs.scaled(20_000)))
    many = [
        replace(m, id=f"m{n}", matrix=random.permutation(m.matrix)) for n, m in enumerate(chosen)
    ]
    path, examples = common.write_meme(inputs.scratch / "many.meme", many), REPOSITORY / "examples"
    for name, *rest in (
        ("enrich", examples / "genome.fa", "--regions", examples / "bound.bed"),
        ("variants", examples / "calls.vcf", examples / "promoters.fa"),
    ):
        work = process([*GPUHYPER, name, path, *rest, "--backend", "cpu", "-o", os.devnull])
        yield Job(f"{name} with 20,000 motifs, whole process", work, most_megabytes=1000)


def bgzip(inputs: Inputs) -> Iterator[Job]:
    indexed, query = inputs.indexed_genome(100 * MBP, "bgzip"), inputs.query("ctcf").path
    (bare := inputs.scratch / "bare.fa.gz").write_bytes(indexed.read_bytes())
    snvs = substitutions(_records(inputs.genome(100 * MBP)), inputs.scaled(100_000), _FLANK)
    mixed = [snvs[at] for at in np.random.default_rng(0).permutation(len(snvs))]
    for order, places in (("unsorted", mixed), ("sorted", snvs)):
        vcf = as_vcf(inputs.scratch / f"{order}.vcf", places)
        peaks = [(name, at - 100, at + 100) for name, at, *_ in places]
        calls = {
            "variants": partial(gh.variant_effects, query, vcf, backend="cpu"),
            "peaks": partial(gh.motif_matrix, query, regions=peaks, backend="cpu"),
        }
        for what, call in calls.items():
            label, peer = f"100,000 {order} {what} in indexed bgzip", partial(call, bare)
            check = lambda *both: common.require_equal("the rows", *map(len, both))  # noqa: E731
            yield Job(label, partial(call, indexed), {"with no index": peer}, 0.9, check)


def wide(inputs: Inputs) -> Iterator[Job]:
    records, narrow = _records(inputs.genome(5 * MBP)), gh.read_motifs(inputs.query("jaspar").path)
    counts = np.random.default_rng(0).dirichlet([1] * 4, _FLANK) * 100
    sets = [*narrow[:100], gh.Motif.from_matrix(counts, id="wide")], narrow[:101]
    snvs = substitutions(records, inputs.scaled(20_000), _FLANK)
    work, usual = (partial(gh.variant_effects, m, snvs, records, **_ON_ONE_THREAD) for m in sets)
    yield _beside("20,000 variants, a motif of 1,000 among 100", work, "101 narrow", usual, 0.5)


def contigs(inputs: Inputs) -> Iterator[Job]:
    count, query = inputs.scaled(100_000), inputs.query("ctcf").path
    texts, works = random_records(count, 300), []
    for records, regions in (
        (texts, [(f"c{n}", 20, 220) for n in range(count)]),
        (["".join(texts)], [("c0", 300 * n + 20, 300 * n + 220) for n in range(count)]),
    ):
        path = inputs.scratch / f"{len(records)}-contigs.fa"
        path.write_text("".join(f">c{n}\n{text}\n" for n, text in enumerate(records)))
        works.append(partial(gh.scan, query, path, regions=regions, **_ON_ONE_THREAD))
    yield _beside("a region in each of 100,000 contigs", works[0], "all in one", works[1], 0.5)


def tails(inputs: Inputs) -> Iterator[Job]:
    def scan(count: int, width: int) -> common.Work:
        counts = np.random.default_rng(0).dirichlet([1] * 4, (inputs.scaled(count), width)) * 100
        motifs = [gh.Motif.from_matrix(each, id=f"m{n}") for n, each in enumerate(counts)]
        return partial(gh.scan, motifs, random_letters(10_000, 0), **_ON_ONE_THREAD)

    # A tail has a sum for each score, so its work goes by the square of the width.
    yield _beside(
        "preparing 10 motifs of 1,000", scan(10, 1000), "1,000 of 100", scan(1000, 100), 0.5
    )


def repeats(inputs: Inputs) -> Iterator[Job]:
    def segments(x: str, y: str) -> gh.Table:
        return gh.dot_matrix(x, y, window=20, stringency=17, **_ON_ONE_THREAD).segments

    size = inputs.scaled(100_000, 100)
    usual = partial(segments, *random_records(2, size))
    for unit in ("A", "CA"):
        work = partial(segments, *[unit * (size // len(unit))] * 2)
        yield _beside(f"segments of 100 kb of {unit}", work, "random letters", usual, 0.2)
    x = "A" * inputs.scaled(3000, 100)
    work, usual = (
        partial(gh.align, x, x, mode="dialign", max_length=most, **_ON_ONE_THREAD)
        for most in (200, 20)
    )
    yield _beside("DIALIGN of poly-A, fragments of up to 200", work, "up to 20", usual, 0.5)


def peaks(inputs: Inputs) -> Iterator[Job]:
    x, unit = random_letters(inputs.scaled(2_000_000, 600), 0), random_letters(500, 1)
    work, usual = (
        partial(gh.correlate, letters, unit, peaks=30, **_ON_ONE_THREAD)
        for letters in (x + unit * 30, x)
    )
    yield _beside("30 strong peaks at the end of 2 Mbp", work, "only chance peaks", usual, 0.5)


def start(_: Inputs) -> Iterator[Job]:
    work = partial(run_process, [*GPUHYPER, "--version"])
    usual = partial(run_process, [sys.executable, "-c", "import numpy"])
    yield _beside("gpuhyper --version", work, "import numpy", usual, 1 / 1.3)


ROWS = {
    row.__name__: row
    for row in (guides, ambiguous, motifs, bgzip, wide, contigs, tails, repeats, peaks, start)
}
