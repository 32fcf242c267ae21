"""Decide whether strings of letters are aligned sites, or a pattern each."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from gpuhyper.core.alphabet import BASES, TWELFTHS, codes_of
from gpuhyper.core.arrays import Reals, bounds_of
from gpuhyper.core.errors import note
from gpuhyper.io.read.motifs.cells import is_plain
from gpuhyper.io.read.motifs.identifiers import DIRECTION
from gpuhyper.io.read.motifs.lines import Line, LineError, at_line
from gpuhyper.io.read.motifs.lists import Entry, Listing, listing_of
from gpuhyper.model.motif import PLAIN_DNA, Motif, motifs_like
from gpuhyper.model.patterns import alphabet_of

_OLIGO_WORDS = re.compile(
    r"(?<![a-z])(?:primer|oligo|probe|guide|s?grna|sg|spacer|barcode|adapter)s?(?![a-z])"
)
_PATTERN_HEADING = re.compile("pattern|consensus|iupac", re.I)
_GENE = re.compile(r"([A-Za-z]{2,6})\d+(?:[.-]\d)?")
_SERIAL_WORDS = re.compile(
    r"\w*(?:site|seq|bs)|chr|peak|hit|match|read|region|clone|contig|gene|locus|target|sample|"
    r"id|no|box|prom|enh|frag|line|row|test",
    re.I,
)
_LARGEST_FAMILY = 20
_PATTERNS_AT_A_TIME = 1000  # so that a list past the limits is soon refused


def _site(letters: str) -> str:
    """Return the site itself, which JASPAR writes in upper case within lower-case flanks."""
    flanked = re.fullmatch(r"[a-z]*+([A-Z]++)[a-z]*+", letters)
    return flanked[1] if flanked else letters


def _site_letters(entries: list[Entry]) -> list[str]:
    sites = [_site(entry.letters) for entry in entries]
    if len({len(entry.letters) for entry in entries}) == 1 < len(set(map(len, sites))):
        return [entry.letters for entry in entries]  # the lower case is a mask
    return sites


def _counts(sites: list[str]) -> Reals:
    return TWELFTHS[codes_of("".join(sites)).reshape(len(sites), -1)].sum(axis=0) / 12


def _titled_groups(entries: list[Entry]) -> list[list[Entry]]:
    """Return the runs of entries that share an ID, if every entry is in one."""
    runs = [list(run) for _, run in groupby(entries, lambda entry: entry.title[:1])]
    return runs if all(len(run) > 1 and run[0].title for run in runs) else []


def _sites(entries: list[Entry], stem: str) -> Iterator[Motif]:
    titled = _titled_groups(entries)
    for members in titled or filter(None, [entries]):
        identifier, *name = members[0].title[:2] if titled else [stem]
        sites = _site_letters(members)
        for entry, site in zip(members, sites, strict=True):
            if len(site) != len(sites[0]):
                cause = f"found a site of {len(site)} letters after one of {len(sites[0])}"
                raise LineError(entry.line, cause, identifier)
        with at_line(members[0].line):
            motif = Motif.from_matrix(
                _counts(sites), id=identifier, name="".join(name), order=BASES, nsites=len(sites)
            )
            yield replace(motif, alphabet=alphabet_of("".join(sites)))


def _patterns(entries: list[Entry]) -> list[Motif]:
    titles = [entry.title or [""] for entry in entries]
    names = [(t[0] or e.letters, " ".join(t[1:])) for t, e in zip(titles, entries, strict=True)]
    letters = [entry.letters for entry in entries]
    values = (TWELFTHS / 12).take(codes_of("".join(letters)), axis=0)
    bounds, kinds = bounds_of(list(map(len, letters))), ["consensus"] * len(entries)
    motifs = motifs_like(PLAIN_DNA, names, kinds, values, bounds, [None] * len(entries))
    return [
        replace(motif, alphabet="RNA") if entry.is_rna or "U" in entry.letters.upper() else motif
        for motif, entry in zip(motifs, entries, strict=True)
    ]


def _consensus(listing: Listing) -> Iterator[Motif]:
    if listing.account:
        note(listing.account)
    for first in range(0, len(listing.entries), _PATTERNS_AT_A_TIME):
        yield from _patterns(listing.entries[first : first + _PATTERNS_AT_A_TIME])


def _could_be_sites(entries: list[Entry]) -> bool:
    are_plain = all(is_plain(entry.letters) for entry in entries)
    return len(entries) > 1 and are_plain and len(set(map(len, _site_letters(entries)))) == 1


def _are_alike(entries: list[Entry]) -> bool:
    """Say whether strings agree as sites do. Two unrelated ones agree in a quarter."""
    counts, size = _counts(_site_letters(entries)), len(entries)
    agreement = (counts * (counts - 1)).sum(axis=1) / (size * (size - 1))
    if agreement.mean() >= 0.45 or (size >= 5 and np.sum(agreement >= 0.5) >= 4):
        return True
    core = np.convolve(agreement, np.ones(4))  # four positions in a row, amid unlike flanks
    return bool(size >= 3 and core.max() >= (3.99 if size == 3 else 2.99))


def _are_oligos(listing: Listing) -> bool:
    if _OLIGO_WORDS.search(listing.headings.lower()) or DIRECTION.search(listing.headings):
        return True
    # After an ID that is not one of a pair, a direction is the strand of a site.
    uses = Counter("".join(entry.title[:1]) for entry in listing.entries)
    return all(
        _OLIGO_WORDS.search(" ".join(title).lower())
        or (title and DIRECTION.search(" ".join(title) if uses[title[0]] == 2 else title[0]))
        for title in (entry.title for entry in listing.entries)
    )


def _are_genes(identifiers: list[str]) -> bool:
    """Say whether IDs are those of a family, as GATA1 and GATA2 are, and not serial numbers."""
    return len(identifiers) <= _LARGEST_FAMILY and all(
        (found := _GENE.fullmatch(text)) and not _SERIAL_WORDS.fullmatch(found[1])
        for text in identifiers
    )


def _are_sites(groups: list[list[Entry]], is_titled: bool, headings: str) -> bool:
    identifiers = ["".join(entry.title[:1]) for entry in groups[0]]
    series = {re.sub(r"chr\w+|[^A-Za-z]", "", text).lower() for text in identifiers}
    if not is_titled and (len(series) > 1 or series & {"m", "motif"} or _are_genes(identifiers)):
        return False
    if len(set(identifiers)) > 1 and not all(re.search(r"\d|chr", text) for text in identifiers):
        return False  # names that differ only in case or marks are no series
    if headings and not is_titled and len(identifiers) == 2 and all(identifiers):
        return False  # two rows are too few to show that they are alike
    return 2 * sum(map(_are_alike, groups)) > len(groups)


def parse(lines: Iterable[Line], stem: str) -> Iterator[Motif]:
    listing = listing_of(lines)
    entries, titled = listing.entries, _titled_groups(listing.entries)
    groups = titled or [entries]
    if not listing.has_one_column or _are_oligos(listing) or not all(map(_could_be_sites, groups)):
        return _consensus(listing)
    if _PATTERN_HEADING.search(listing.headings):
        return _consensus(listing)
    if not _are_sites(groups, bool(titled), listing.headings):
        reading = f"{len(entries):,} strings read as a motif each; or give --motif-format sites"
        return _consensus(
            replace(listing, account="; ".join(filter(None, [listing.account, reading])))
        )
    motifs = "one motif" if len(groups) == 1 else f"{len(groups):,} motifs"
    note(
        f"{len(entries):,} strings read as the aligned sites of {motifs}; "
        "or give --motif-format consensus"
    )
    return _sites(entries, stem)


def parse_sites(lines: Iterable[Line], stem: str) -> Iterator[Motif]:
    return _sites(listing_of(lines).entries, stem)


def parse_consensus(lines: Iterable[Line], _stem: str) -> Iterator[Motif]:
    return _consensus(listing_of(lines))
