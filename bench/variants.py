"""Variant effects, beside lightmotif scoring the windows over each allele."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import gpuhyper as gh
from bench import common, internals
from bench.common import GPUHYPER, MBP, heading, line, seconds, verdict
from bench.matrix import lifted_matrices, lightmotif_matrices
from bench.scan_answers import WrongAnswerError
from bench.scan_inputs import Inputs, fasta_records

Snv = tuple[str, int, str, str]

_SAMPLE = 500


def substitutions(records: dict[str, str], count: int, flank: int) -> list[Snv]:
    """Sorted substitutions with no N near them, which lightmotif would skip."""
    random, found = np.random.default_rng(0), []
    for name, text in records.items():
        size = round(1.05 * count * len(text) / sum(map(len, records.values()))) + 1
        places = np.sort(random.integers(flank, len(text) - flank, size)).tolist()
        for at, step in zip(places, random.integers(1, 4, size).tolist(), strict=True):
            if "N" not in text[at - flank : at + flank]:
                found.append((name, at + 1, text[at], "ACGT"["ACGT".index(text[at]) - step]))
    return found[:count]


def as_vcf(path: Path, snvs: Sequence[Snv]) -> Path:
    rows = (f"{name}\t{at}\t.\t{ref}\t{alt}\t.\tPASS\t.\n" for name, at, ref, alt in snvs)
    header = "##fileformat=VCFv4.3\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n"
    path.write_text(header + "".join(rows))
    return path


def _lightmotif_best(matrices: Sequence[Any], records: dict[str, str], snvs: Sequence[Snv]) -> Any:
    """The best score over the changed letter, as [variant, allele, motif]."""
    import lightmotif

    widths, scores = [len(matrix) for matrix in matrices], []
    for name, position, *alleles in snvs:
        text = records[name]
        for allele in alleles:
            striped = {
                width: lightmotif.stripe(
                    text[position - width : position - 1]
                    + allele
                    + text[position : position + width - 1]
                )
                for width in set(widths)
            }
            pairs = zip(matrices, widths, strict=True)
            scores.append([matrix.calculate(striped[width]).max() for matrix, width in pairs])
    return np.array(scores, np.float32).reshape(len(snvs), 2, -1, 2).max(axis=3)


def _check(scanner: gh.Scanner, records: dict[str, str], snvs: Sequence[Snv]) -> str:
    """Give lightmotif our whole numbers, and require our scores for every motif and allele."""
    ours = gh.variant_effects(scanner.motifs, snvs, records, pvalue=1, min_fold=1, backend="cpu")
    matrices, floors = lifted_matrices(scanner)
    theirs = (_lightmotif_best(matrices, records, snvs) + floors) / internals.scales(scanner)
    for allele, scores in enumerate((ours.ref_score, ours.alt_score)):
        if not np.allclose(scores, theirs[:, allele].ravel(), 1e-12, 0):
            raise WrongAnswerError("lightmotif finds other best scores with our matrices")
    return f"equal on {len(snvs)}, given our matrices"


def run(folder: Path, _words: Sequence[str] = (), scale: float = 1) -> None:
    heading("variants: JASPAR, 100,000 substitutions in 100 Mbp, from files to memory, one thread")
    inputs = Inputs(folder, scale)
    query, genome = inputs.query("jaspar"), inputs.genome(100 * MBP)
    records = {name: letters.decode().upper() for name, letters in fasta_records(genome)}
    scanner = query.scanner(threads=1)
    many = substitutions(records, round(1_000_000 * scale), max(map(len, scanner.motifs)))
    snvs = many[::10]
    few_path, many_path = (as_vcf(inputs.scratch / f"{len(s)}.vcf", s) for s in (snvs, many))
    job = partial(gh.variant_effects, query.path, few_path, genome, backend="cpu", threads=1)
    ours, effects = common.best_of(job, 2)
    sample = snvs[:: max(len(snvs) // max(round(_SAMPLE * scale), 5), 1)]
    preparing, matrices = common.best_of(partial(lightmotif_matrices, query), 0)
    scoring, _ = common.best_of(partial(_lightmotif_best, matrices, records, sample), 0)
    theirs = preparing + scoring * len(snvs) / len(sample)
    seconds("variant_effects, with no index", ours, f"{len(effects):,} rows")
    checked = _check(scanner, records, sample[:50])
    seconds(f"lightmotif's scores, timed on {len(sample)} and scaled", theirs, checked)
    verdict("against lightmotif", theirs / ours, 50)
    for what, path in (("100,000", few_path), ("a million", many_path)):
        command = [*GPUHYPER, "variants", query.path, path, genome, "--backend", "cpu"]
        done = common.run_process([*command, "-o", os.devnull])
        line(
            f"{what}, whole process, all cores", f"{done.seconds:.3f} s", f"{done.megabytes:.0f} MB"
        )
