"""Small jobs that between them run, and so compile, every kernel of the cpu back end."""

import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from gpuhyper.aligning.options import PLAIN_MODES
from gpuhyper.core.texts import Texts
from gpuhyper.io.inputs import as_sequences
from gpuhyper.io.sequences import on_workers
from gpuhyper.io.write.fields import Field
from gpuhyper.operations.align.api import align, align_all
from gpuhyper.operations.locate.api import locate
from gpuhyper.operations.scan.scanner import Scanner
from gpuhyper.verify.cases import cases_of, random_letters
from gpuhyper.verify.compare import contents

_RANDOM_CASES = 40


def _scan_as_a_genome() -> None:
    """Take the paths of a large job: compiled p-values and reading, and the index."""
    random = np.random.default_rng(0)
    patterns = [random_letters(random, 12, 0) for _ in range(200)]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "genome.fa")).write_text(f">a\n{''.join(patterns) * 200}\n")
        sequences = on_workers(as_sequences(path), lambda work, items: (work(i) for i in items))
        list(Scanner(patterns, backend="cpu").stream(sequences))


def _align_in_every_lane() -> None:
    """Each mode, kind of gap and size of score has kernels of its own."""
    random = np.random.default_rng(0)
    x, y = (random_letters(random, 1100, 0) for _ in range(2))
    short = [x[at : at + 30] for at in range(40)]
    for mode, extension, match in product(PLAIN_MODES, (1, 2), (1, 15, 3000)):
        scoring = {"match": match, "mismatch": -match, "gap_open": 2, "gap_extend": extension}
        options: dict[str, Any] = {"mode": mode, "backend": "cpu", **scoring}
        for score_only in (False, True):
            align_all(short, y[:40], score_only=score_only, **options)
            align_all(short, short[::-1], paired=True, score_only=score_only, **options)
        align(x, y, **options)
    # A band has 32 bits if a mismatch costs too much for 16.
    align(x, x[:500] + x[560:], match=40_000, mismatch=-39_999, backend="cpu")


def compile_kernels(operation: str) -> None:
    from gpuhyper.io.write.compiled_lines import format_compiled

    random = np.random.default_rng(0)
    for case in cases_of(operation, _RANDOM_CASES, random):
        contents(case.run(backend="cpu"))  # some results are worked out only when they are read
    format_compiled([Field(np.arange(1)), Field(Texts.of(["a"]))])
    if operation in ("scan", "matrix"):
        _scan_as_a_genome()
    if operation == "locate":  # so many searches of so many letters take the index
        guides = [random_letters(random, 20, 0) for _ in range(200)]
        locate(guides, "".join(guides) * 100, edits=1, backend="cpu")
    if operation == "align":
        _align_in_every_lane()
