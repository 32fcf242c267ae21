"""The pipelines of `pcr`: its products, and its summary."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gpuhyper.core.arrays import Integers
from gpuhyper.core.checks import whole_number
from gpuhyper.core.errors import counted, note, quoted
from gpuhyper.core.texts import Texts
from gpuhyper.execution.pipeline import Pipeline
from gpuhyper.model.loci import Products
from gpuhyper.model.patterns import Assay
from gpuhyper.model.table import Table
from gpuhyper.operations.pcr.products import (
    HAS_FORWARD,
    HAS_PERFECT,
    HAS_PRODUCT,
    HAS_REVERSE,
    Amplifier,
)
from gpuhyper.scanning.locating import sizing
from gpuhyper.scanning.locating.chunk_sites import PreparedSearches
from gpuhyper.scanning.locating.job import PatternInput, PatternJob
from gpuhyper.scanning.locating.options import EditOptions
from gpuhyper.scanning.per_record import RecordValues

DEFAULT_EDITS, DEFAULT_THREE_PRIME, DEFAULT_MAX_LENGTH = 2, 3, 3000

_LONGEST_PRODUCT = 1_000_000
_OUTCOMES = np.arange(16)
_ROW_CELLS = 1 << 20  # records times assays, in a chunk


def primer_options(
    edits: int | None, mismatches: int | None, gaps: int | None, three_prime: int, ambiguous: str
) -> EditOptions:
    edits = DEFAULT_EDITS if (edits, mismatches, gaps) == (None, None, None) else edits
    return EditOptions(edits, mismatches, gaps, three_prime=three_prime, ambiguous=ambiguous)


def product_lengths(min_length: int, max_length: int) -> tuple[int, int]:
    longest = whole_number("max-length", max_length, 1, _LONGEST_PRODUCT)
    return whole_number("min-length", min_length, 0, longest), longest


def _tally(rows: RecordValues) -> tuple[Integers, str]:
    """Count the records that have each outcome of each assay."""
    assays = rows.values.shape[1]
    cells = rows.values + len(_OUTCOMES) * np.arange(assays)
    counts = np.bincount(cells.ravel(), minlength=len(_OUTCOMES) * assays)
    return counts.reshape(assays, -1), rows.backend


class PcrJob:
    def __init__(
        self,
        assays: Sequence[Assay],
        options: EditOptions,
        lengths: tuple[int, int],
        given: PatternInput,
    ) -> None:
        sides = [side for assay in assays for side in (assay.forward, assay.reverse)]
        self._job = PatternJob(options.searches([p for side in sides for p in side]), given)
        self.backend, unprotected = self._job.backend, replace(options, three_prime=0)
        shortest, longest = lengths
        probes = {
            number: PreparedSearches(unprotected.searches(assay.probes), longest)
            for number, assay in enumerate(assays)
            if assay.probes
        }
        names = Texts.of(assay.name for assay in assays)
        side_of_primer = np.arange(len(sides)).repeat(list(map(len, sides)))
        self._amplifier = Amplifier(names, side_of_primer, probes, shortest, longest)

    def pipeline(self, trim_primers: bool, has_letters: bool = True) -> Pipeline[Products]:
        goal = partial(self._amplifier.products, trim_primers, has_letters)
        return self._job.pipeline(goal, span=self._amplifier.max_length)

    def summary(self) -> Table:
        amplifier, names = self._amplifier, self._amplifier.names
        records = min(max(_ROW_CELLS // len(names), 1), sizing.CHUNK_RECORDS)
        outcomes = self._job.pipeline(
            amplifier.outcomes, span=amplifier.max_length, records=records
        )
        counts, backend = np.zeros((len(names), len(_OUTCOMES)), np.int64), self.backend.name
        for more, made_on in outcomes.then(_tally):
            counts, backend = counts + more, made_on
        if (apart := counts[:, HAS_FORWARD | HAS_REVERSE]).any():
            assay = int(apart.argmax())
            note(
                f"assay {quoted(names.item(assay))}: in {counted(int(apart[assay]), 'sequence')} "
                "both primers have sites, but none that face each other within the lengths; "
                "such sequences count only under 'sequences'"
            )
        columns = {
            "sequences": counts.sum(axis=1),
            "amplified": counts[:, _OUTCOMES & HAS_PRODUCT > 0].sum(axis=1),
            "perfect": counts[:, _OUTCOMES & HAS_PERFECT > 0].sum(axis=1),
            "forward_only": counts[:, HAS_FORWARD],
            "reverse_only": counts[:, HAS_REVERSE],
            "neither": counts[:, 0],
        }
        return Table({"assay": names, **columns}, backend)
