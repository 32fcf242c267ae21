"""`discover` beside STREME: the time of a whole process, and how good the motifs are."""

import gzip
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

import gpuhyper as gh
from bench import common
from bench.common import DATA, GPUHYPER, MissingError, Run, WrongAnswerError, need, process
from bench.jobs import Job
from bench.scan_inputs import Inputs

FACTORS = "CTCFL", "ELK1", "FOXA1", "MYC", "REST"
SECOND_FACTORS = {"MYC": ("CTCF", "CEBPB"), "ELK1": ("SRF",)}

_RECOVERED = 0.85  # similarity
_STREME_PASSES = 0.05  # its p-value, which its E multiplies by the number of motifs listed
_WEAK_BITS, _SHARP_BITS = 11.5, 16
_MOST_LOST = 0.01  # of AUROC


def _jaspar() -> list[gh.Motif]:
    return gh.read_motifs(
        need(DATA / "motifs" / "JASPAR2020_CORE_vertebrates_non-redundant_pfms_meme.txt")
    )


def _bits(motif: gh.Motif) -> float:
    shares = motif.to_numpy() / motif.to_numpy().sum(axis=1, keepdims=True)
    return float((shares * np.log2(4 * shares + 1e-9)).sum())


def _write_fasta(path: Path, texts: Sequence[str]) -> Path:
    path.write_text("".join(f">{number}\n{text}\n" for number, text in enumerate(texts)))
    return path


def _discover(peaks: Path) -> common.Work:
    output = peaks.with_suffix(".meme")
    return process(
        [*GPUHYPER, "discover", peaks, "--backend", "cpu", "--threads", 1, "-o", output], output
    )


def _streme(peaks: Path) -> Run:
    output, command = peaks.with_suffix(".streme"), '"$0" --p "$1" --dna --text > "$2"'
    run = common.run_process(["sh", "-c", command, common.need_tool("streme"), peaks, output])
    return run._replace(answer=output)


def _auroc(motif: gh.Motif, factor: str) -> float:
    """Of the best scores of unseen peaks against their shuffles, with 0.001 added to each share."""
    from scipy.stats import mannwhitneyu

    shares = motif.to_numpy() / motif.to_numpy().sum(axis=1, keepdims=True)
    scored = gh.Motif.from_matrix(1000 * shares + 1)
    peaks, shuffles = (
        gh.motif_matrix(scored, DATA / "chip" / f"{factor}.{name}.fa.gz", value="score").values[
            :, 0
        ]
        for name in ("test", "shuffled")
    )
    return mannwhitneyu(peaks, shuffles).statistic / len(peaks) / len(shuffles)


def _similarity(known: gh.Motif, found: Sequence[gh.Motif]) -> float:
    return gh.compare(known, found, method="correlation").similarity[0] if found else 0


def _check(factor: str, ours: Path, theirs: Path) -> str:
    found, by_name = gh.read_motifs(ours), {motif.name: motif for motif in _jaspar()}
    our_area, their_area = _auroc(found[0], factor), _auroc(gh.read_motifs(theirs)[0], factor)
    if our_area < their_area - _MOST_LOST:
        raise WrongAnswerError(f"the AUROC is {our_area:.3f}, and STREME's is {their_area:.3f}")
    for name in SECOND_FACTORS.get(factor, ()):
        if _similarity(by_name[name], found) < 0.8:
            raise WrongAnswerError(f"{name} is not among the motifs")
    return f"AUROC {their_area:.3f}; ours {our_area:.3f}, of {len(found)} motifs"


def chip(inputs: Inputs) -> Iterator[Job]:
    for factor in FACTORS:
        lines = gzip.decompress(
            need(DATA / "chip" / f"{factor}.train.fa.gz").read_bytes()
        ).splitlines(True)
        (peaks := inputs.scratch / f"{factor}.fa").write_bytes(
            b"".join(lines[: 2 * inputs.scaled(2000, 100)])
        )
        peers = {"STREME": partial(_streme, peaks)}
        yield Job(f"{factor}, whole process", _discover(peaks), peers, 15, partial(_check, factor))


def _with_sites(
    texts: list[str], motif: gh.Motif, every: int, random: np.random.Generator
) -> list[str]:
    shares, planted = motif.to_numpy() / motif.to_numpy().sum(axis=1, keepdims=True), list(texts)
    for number in range(0, len(texts), every):
        bases = random.multinomial(1, shares).argmax(axis=1)
        site = "".join("ACGT"[base] for base in (3 - bases[::-1] if random.integers(2) else bases))
        at = random.integers(len(texts[number]) - len(site) + 1)
        planted[number] = texts[number][:at] + site + texts[number][at + len(site) :]
    return planted


def large(inputs: Inputs) -> Iterator[Job]:
    """Random letters, since copies of the little human DNA at hand would be left out."""
    for count in (10_000, 100_000):
        texts, random = (
            common.random_records(inputs.scaled(count, 100), 200),
            np.random.default_rng(0),
        )
        for every, motif in zip((2, 3, 5, 7, 11, 13, 17, 19), _jaspar()[::90], strict=False):
            texts = _with_sites(texts, motif, every, random)
        peaks = _write_fasta(inputs.scratch / f"peaks{count}.fa", texts)
        yield Job(
            f"{count:,} peaks of 200 with eight motifs", _discover(peaks), most_megabytes=1000
        )


def _streme_motifs(peaks: Path) -> tuple[list[gh.Motif], list[gh.Motif]]:
    """All that STREME lists, and those that pass its own test: it lists its failures too."""
    listed = gh.read_motifs(output := _streme(peaks).answer)
    evalues = map(float, re.findall(r" E= *(\S+)", output.read_text()))
    pvalues = (evalue / len(listed) for evalue in evalues)
    return listed, [motif for motif, p in zip(listed, pvalues, strict=True) if p <= _STREME_PASSES]


def _planted(
    inputs: Inputs, known: Sequence[gh.Motif], seed: int, every: int = 10
) -> Iterator[Job]:
    *_, record = gh.read_sequences(common.sequence_file("hg18_chrM_chr20_1Mb_softmasked.fa"))
    human, random = str(record).upper().replace("N", ""), np.random.default_rng(seed)
    trials, counts = inputs.scaled(30, 1), Counter()
    for number in random.choice(len(known), trials, replace=False):
        starts = 101 * random.permutation(len(human) // 101)[: inputs.scaled(2000, 100)]
        texts = _with_sites([human[at : at + 101] for at in starts], known[number], every, random)
        found = {"gpuhyper, as significant": gh.discover(texts).motifs}
        with suppress(MissingError):
            listed, passed = _streme_motifs(_write_fasta(inputs.scratch / "planted.fa", texts))
            found |= {"STREME, as significant": passed, "STREME, with those that fail": listed}
        for name, motifs in found.items():
            counts[name] += _similarity(known[number], motifs) >= _RECOVERED
    for name, count in counts.items():
        common.line(f"planted motifs recovered by {name}", f"{count} of {trials}")
    yield from ()


def planted(inputs: Inputs) -> Iterator[Job]:
    """Print how many JASPAR motifs each tool recovers from a tenth of 2,000 human pieces."""
    for draw in (1, 4):
        yield from _planted(inputs, _jaspar(), draw)


def weak(inputs: Inputs) -> Iterator[Job]:
    """The same for the motifs with the least information."""
    return _planted(inputs, [motif for motif in _jaspar() if _bits(motif) < _WEAK_BITS], 2)


def rare(inputs: Inputs) -> Iterator[Job]:
    """The same for motifs with much information, each in only a fiftieth of the pieces."""
    return _planted(inputs, [motif for motif in _jaspar() if _bits(motif) > _SHARP_BITS], 3, 50)


def nothing(inputs: Inputs) -> Iterator[Job]:
    """Print how many sets with nothing planted give a motif: random ones, and shuffled peaks."""
    sets, size, wrong = inputs.scaled(20, 1), inputs.scaled(500, 100), 0
    for seed in range(sets):
        shuffles = list(
            gh.read_sequences(need(DATA / "chip" / f"{FACTORS[seed % 5]}.shuffled.fa.gz"))
        )
        for texts in common.random_records(4 * size, 101, seed * 4 * size), shuffles[:size]:
            wrong += len(gh.discover(texts, seed=seed)) > 0
    common.verdict(
        f"of {2 * sets} sets with nothing planted, those with a motif", wrong, 5, "", True
    )
    yield from ()


ROWS = {
    "chip": chip,
    "large": large,
    "planted": planted,
    "weak": weak,
    "rare": rare,
    "nothing": nothing,
}
