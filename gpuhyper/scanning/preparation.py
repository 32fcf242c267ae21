"""Round the motifs and work out their p-values and cutoffs, on several threads."""

import mmap
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from gpuhyper.backends.protocol.windows import SMALL_CELL
from gpuhyper.core.alphabet import COMPLEMENT, TWELFTHS
from gpuhyper.core.arrays import Integers, Reals, bounds_of, spans
from gpuhyper.core.stopping import on_threads
from gpuhyper.model.motif import Background, Motif, consensus_codes
from gpuhyper.scanning.cutoffs import Cutoffs, cutoffs_of, wanted_pvalues
from gpuhyper.scanning.options import ScanOptions
from gpuhyper.scanning.pvalues import TailMethod, Tails, joined_tails, tails_of, work_of
from gpuhyper.scanning.scoring import MATCHES, Grids, grids_of, kinds_of

_LEAST_WORK = 200  # usual motifs in a part; with fewer, NumPy's calls would outweigh their work
_MOST_WORK = 500  # so that its cells stay in the cache
_MOST_PARTS = 6  # at a time, since each may have 50 MB of p-values
_HELD_PVALUE_BYTES = 128 << 20  # more are mapped from a temporary file


class SummedCells(NamedTuple):
    """The cells [letter, column] of a window's three sums. Two may be the same array."""

    shown: Integers  # whose sums are the scores
    ranked: Integers  # whose sums have p-values
    selecting: Integers  # whose sums are compared with the thresholds


class MotifTables(NamedTuple):
    columns: Integers  # of the shown grids
    scales: Reals
    cells: SummedCells
    cutoffs: Cutoffs
    tails: Tails


def _narrowed(cells: Integers) -> Integers:
    return cells.astype(np.int16 if np.abs(cells).max() <= SMALL_CELL else np.int64)


def on_strands(cells: Integers, widths: Integers, strands: str) -> Integers:
    """Turn [letter, each motif's columns] into [letter, each strand matrix's columns]."""
    is_minus = np.tile([sign == "-" for sign in strands], len(widths))
    starts, widths = bounds_of(widths)[:-1].repeat(len(strands)), widths.repeat(len(strands))
    forward = spans(starts, widths)
    backward = np.repeat(2 * starts + widths - 1, widths) - forward
    columns = np.where(np.repeat(is_minus, widths), backward + cells.shape[1], forward)
    cells = _narrowed(cells)
    return np.hstack([cells, cells[COMPLEMENT]]).take(columns, axis=1)


def _cells(
    motifs: Sequence[Motif], options: ScanOptions, grids: tuple[Grids, Grids], pvalues: Reals
) -> SummedCells:
    widths, strands = np.diff(grids[0].bounds), options.strands
    shown = ranked = on_strands(TWELFTHS @ grids[0].columns.T, widths, strands)
    if not np.array_equal(grids[0].columns, grids[1].columns):
        ranked = on_strands(TWELFTHS @ grids[1].columns.T, widths, strands)
    if not np.isnan(pvalues).any():
        return SummedCells(shown, ranked, ranked)
    if options.min_score is not None:
        return SummedCells(shown, ranked, shown)
    misses = (MATCHES.astype(np.int64) - 1).take(consensus_codes(*motifs), axis=1)
    selecting = on_strands(misses, widths, strands)
    has_pvalue = np.repeat(~np.isnan(pvalues), widths * len(strands))
    return SummedCells(shown, ranked, np.where(has_pvalue, ranked, selecting))


def _with_part(whole: SummedCells, part: SummedCells, first: int) -> SummedCells:
    """Write a part's cells in. What is one array in every part stays one."""
    made: dict[tuple[int, int], Integers] = {}
    for old, new in zip(whole, part, strict=True):
        if (id(old), id(new)) not in made:
            is_taken = any(old is each for each in made.values())
            cells = old.astype(np.promote_types(old.dtype, new.dtype), copy=is_taken)
            cells[:, first : first + new.shape[1]] = new
            made[id(old), id(new)] = cells
    return SummedCells._make(made[id(old), id(new)] for old, new in zip(whole, part, strict=True))


def _joined_cutoffs(parts: Sequence[Cutoffs]) -> Cutoffs:
    return Cutoffs._make(map(np.concatenate, zip(*parts, strict=True)))


def _joined(parts: Iterable[MotifTables], columns: int, held_bytes: int) -> MotifTables:
    """Join the parts. Their p-values may be gigabytes, of which a job reads few."""
    kept, sizes, held, first = [], [], [], 0
    cells = SummedCells._make([np.empty((len(TWELFTHS), columns), np.int16)] * 3)
    with tempfile.SpooledTemporaryFile() as file:  # which is on the disk only once rolled over
        for part in parts:
            held.append(part.tails.chances)
            # Once this holds it always does, so in the end all are held or none is.
            if file.tell() + sum(chances.nbytes for chances in held) > held_bytes:
                file.rollover()
                file.writelines(chances.data for chances in held)
                held.clear()
            cells, first = _with_part(cells, part.cells, first), first + part.cells.shown.shape[1]
            kept.append((part.columns, part.scales, part.cutoffs, part.tails.lowest))
            sizes.append(np.diff(part.tails.bounds))
        file.flush()
        joined = np.concatenate(held) if held else np.frombuffer(mmap.mmap(file.fileno(), 0))
    grids, scales, cutoffs, lowest = zip(*kept, strict=True)
    return MotifTables(
        np.concatenate(grids),
        np.concatenate(scales),
        cells,
        _joined_cutoffs(cutoffs),
        Tails(np.concatenate(lowest), joined, bounds_of(np.concatenate(sizes))),
    )


def _parts(widths: Integers, threads: int) -> list[slice]:
    work = work_of(widths)
    total, starts = work.sum(), np.cumsum(work) - work
    count = max(min(threads, total // _LEAST_WORK), total // _MOST_WORK + 1)
    cuts = np.flatnonzero(np.diff(starts * count // total)) + 1
    return list(starmap(slice, pairwise([0, *cuts.tolist(), len(widths)])))


def tables_of(
    all_motifs: Sequence[Motif],
    widths: Integers,
    options: ScanOptions,
    backgrounds: Sequence[Background],
    given: Grids | None,
    tail_method: TailMethod,
    has_whole_tails: bool,
) -> MotifTables:
    """Prepare the motifs, whose grids may be `given`."""
    # These raise their errors here, so that the first does not depend on the number of parts.
    if given is None:
        kinds_of(all_motifs, options)
    options.thresholds_of(all_motifs)

    def prepare(part: slice) -> MotifTables:
        motifs, shares = all_motifs[part], np.array(backgrounds[part]).take([0, 3, 2, 1], axis=1)
        shown, ranked = (given.only(part),) * 2 if given else grids_of(motifs, options, shares)
        pvalues = wanted_pvalues(motifs, options)
        limits = np.full(len(motifs), np.nan) if has_whole_tails else pvalues
        cutoffs, kept = [], []
        for some, tails in tails_of(ranked.columns, ranked.bounds, shares, limits, tail_method):
            grids = shown.only(some), ranked.only(some)
            cutoffs.append(cutoffs_of(motifs[some], options, pvalues[some], grids, tails))
            # One level more stands for all the windows that fall short.
            kept.append(tails if has_whole_tails else tails.starting_at(cutoffs[-1].lowest - 1))
        return MotifTables(
            _narrowed(shown.columns),
            shown.scales,
            _cells(motifs, options, (shown, ranked), pvalues),
            _joined_cutoffs(cutoffs),
            joined_tails(kept),
        )

    parts, threads = _parts(widths, tail_method.threads), tail_method.threads
    if len(parts) == 1:
        return prepare(parts[0])
    columns = int(widths.sum()) * len(options.strands)

    def ready() -> Iterator[MotifTables]:
        for at in range(0, len(parts), _MOST_PARTS):
            yield from on_threads(prepare, parts[at : at + _MOST_PARTS], threads)

    try:
        return _joined(ready(), columns, _HELD_PVALUE_BYTES)
    except OSError:  # the temporary folder has no room
        return _joined(ready(), columns, sys.maxsize)
