"""Pair the sites of an assay's primers into products, and look for its probes in them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol.locate import Located
from gpuhyper.core.arrays import Integers, Positions, bounds_of, spans
from gpuhyper.core.texts import Texts
from gpuhyper.execution.pipeline import ChunkResult
from gpuhyper.model.loci import Products
from gpuhyper.model.table import Column
from gpuhyper.scanning.locating.chunk_sites import ChunkSites, PreparedSearches
from gpuhyper.scanning.locating.loci import best_rows
from gpuhyper.scanning.per_record import RecordValues

# What a record has of an assay.
HAS_FORWARD, HAS_REVERSE, HAS_PRODUCT, HAS_PERFECT = 1, 2, 4, 8

_NO_PROBE = -1


class FacingSites(NamedTuple):
    """Each product's two sites: the left one lies on the plus strand."""

    assays: Integers
    is_minus: NDArray[np.bool_]  # the left one is the reverse primer's
    left: Located
    right: Located

    def of_primers(self) -> tuple[Located, Located]:
        """Return the forward primers' sites, and the reverse ones'."""
        sides = (self.right, self.left), (self.left, self.right)
        forward, reverse = (Located(*np.where(self.is_minus, *side)) for side in sides)
        return forward, reverse


class _ProbeSites(NamedTuple):
    edits: Integers
    starts: Positions
    ends: Positions
    is_minus: NDArray[np.bool_]


@dataclass(frozen=True)
class Amplifier:
    """The assays, as the workers have them."""

    names: Texts
    sides: Integers  # of each primer: twice its assay's number, and one more for a reverse primer
    probes: Mapping[int, PreparedSearches]  # by assay
    min_length: int
    max_length: int

    def _sides_of(self, sites: ChunkSites, found: Located) -> Integers:
        return self.sides[sites.searches.pattern_of(found.searches)]

    def _facing(self, sites: ChunkSites) -> FacingSites:
        is_right = sites.searches.is_minus(sites.located.searches)
        left, right = sites.located.only(~is_right), sites.located.only(is_right)
        left = left.only(sites.owns(left.starts, left.ends))
        # The right sites are sorted by the primer that they need as a partner, and by their end.
        keys = (self._sides_of(sites, right) ^ 1) << 32 | right.ends
        order = np.argsort(keys, kind="stable")
        sides = self._sides_of(sites, left)
        record_ends = sites.batch.bounds[1:][sites.pieces_at(left.starts)]
        nearest = np.maximum(left.starts + self.min_length, left.ends + 1)
        farthest = np.minimum(left.starts + self.max_length, record_ends)
        firsts, stops = keys[order].searchsorted(sides << 32 | np.stack([nearest, farthest + 1]))
        counts = np.maximum(stops - firsts, 0)
        sites.make_room_for(4 * int(counts.sum()), 0)
        rows = np.arange(len(counts)).repeat(counts)
        left, right, sides = left.only(rows), right.only(order[spans(firsts, counts)]), sides[rows]
        rows = np.flatnonzero((left.ends <= right.starts) & sites.owns(left.starts, right.ends))
        # Alternative primers may give one product twice, and then the closer match stands.
        ranks = np.stack([left.edits + right.edits, right.ends, sides, left.starts])[:, rows]
        order = np.lexsort(ranks)
        rows = rows[order[np.diff(ranks[1:, order], prepend=-1).any(axis=0)]]
        return FacingSites(sides[rows] >> 1, sides[rows] & 1 > 0, left.only(rows), right.only(rows))

    def _probed(self, sites: ChunkSites, facing: FacingSites) -> _ProbeSites:
        """Return the best site of a probe in each product, as if its insert were a record."""
        nothing = np.zeros_like(facing.assays)
        best = _ProbeSites(nothing + _NO_PROBE, nothing.copy(), nothing.copy(), nothing > 0)
        for assay in self.probes.keys() & set(facing.assays.tolist()) if self.probes else ():
            rows, probes = np.flatnonzero(facing.assays == assay), self.probes[assay]
            starts = facing.left.ends[rows]
            bounds = bounds_of(lengths := facing.right.starts[rows] - starts)
            sites.make_room_for(0, 4 * int(bounds[-1]))
            found = sites.sites_in(probes, sites.batch.codes[spans(starts, lengths)], bounds)
            inserts = bounds.searchsorted(found.starts, "right") - 1
            chosen = best_rows(inserts, 0 * inserts, found.edits, found.gaps)
            found, inserts = found.only(chosen), inserts[chosen]
            shifts = (starts - bounds[:-1])[inserts]
            is_minus = probes.searches.is_minus(found.searches)
            values = found.edits, found.starts + shifts, found.ends + shifts, is_minus
            for column, value in zip(best, values, strict=True):
                column[rows[inserts]] = value
        return best

    def products(self, trims: bool, has_letters: bool, sites: ChunkSites) -> ChunkResult[Products]:
        facing = self._facing(sites)
        left, right, is_minus = facing.left, facing.right, facing.is_minus
        (forward, reverse), probes = facing.of_primers(), self._probed(sites, facing)
        starts, ends = (left.ends, right.starts) if trims else (left.starts, right.ends)
        pieces = sites.pieces_at(left.starts)
        columns: dict[str, Column] = {
            "assay": self.names.choosing(facing.assays),
            **sites.place_columns(pieces, starts, ends, is_minus),
            "length": ends - starts,
            "forward_edits": forward.edits,
            "reverse_edits": reverse.edits,
            "probe_edits": np.where(probes.edits == _NO_PROBE, np.nan, probes.edits),
            "forward_site": sites.spell(forward.starts, forward.ends, is_minus),
            "reverse_site": sites.spell(reverse.starts, reverse.ends, ~is_minus),
            "probe_site": sites.spell(probes.starts, probes.ends, probes.is_minus),
            **sites.last_columns(pieces),
        }
        if has_letters:
            columns["_letters"] = sites.spell(starts, ends, is_minus)
        return ChunkResult(Products(columns, sites.backend.name), sites.chunk.end)

    def outcomes(self, sites: ChunkSites) -> ChunkResult[RecordValues]:
        """Return the bits of what each record has of each assay."""
        batch, found, facing = sites.batch, sites.own_sites(), self._facing(sites)
        bits = np.zeros((len(batch.names), len(self.names)), np.uint8)
        sides = self._sides_of(sites, found)
        primers = np.where(sides & 1, HAS_REVERSE, HAS_FORWARD).astype(np.uint8)
        np.bitwise_or.at(bits, (sites.pieces_at(found.starts), sides >> 1), primers)
        is_perfect = facing.left.edits + facing.right.edits == 0
        has_probe = np.isin(facing.assays, list(self.probes))
        is_perfect &= ~has_probe | (self._probed(sites, facing).edits == 0)
        products = (HAS_PRODUCT | HAS_PERFECT * is_perfect).astype(np.uint8)
        np.bitwise_or.at(bits, (sites.pieces_at(facing.left.starts), facing.assays), products)
        rows = RecordValues(batch.first, batch.names, bits, sites.backend.name, np.bitwise_or)
        return rows.cut_at(sites.chunk)
