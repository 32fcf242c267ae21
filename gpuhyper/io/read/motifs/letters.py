"""Decide whether strings of letters are aligned sites, or a pattern each."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from gpuhyper.core.alphabet import BASES, TWELFTHS, codes_of
from gpuhyper.core.arrays import Reals
from gpuhyper.core.errors import note
from gpuhyper.io.read.motifs.cells import is_plain
from gpuhyper.io.read.motifs.lines import Line, LineError, at_line
from gpuhyper.io.read.motifs.lists import Entry, Listing, listing_of
from gpuhyper.model.motif import Motif
from gpuhyper.model.patterns import alphabet_of

_OLIGO_WORDS = re.compile(
    r"(?<![a-z])(?:primer|oligo|probe|guide|s?grna|sg|spacer|barcode|adapter|"
    r"forward|reverse|fwd?|rev|rv)s?(?![a-z])"
)
_OLIGO_NAME = re.compile(r"(?:^|[ _-])[FR]\d*$")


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


def _consensus(listing: Listing) -> Iterator[Motif]:
    if listing.account:
        note(listing.account)
    for entry in listing.entries:
        identifier, *name = entry.title or [entry.letters]
        with at_line(entry.line):
            motif = Motif.from_consensus(entry.letters, id=identifier, name=" ".join(name))
        yield replace(motif, alphabet="RNA") if entry.is_rna else motif


def _could_be_sites(entries: list[Entry]) -> bool:
    are_plain = all(is_plain(entry.letters) for entry in entries)
    return len(entries) > 1 and are_plain and len(set(map(len, _site_letters(entries)))) == 1


def _are_alike(entries: list[Entry]) -> bool:
    """Say whether strings agree as sites do. Two unrelated ones agree in a quarter."""
    counts, size = _counts(_site_letters(entries)), len(entries)
    agreement = (counts * (counts - 1)).sum(axis=1) / (size * (size - 1))
    return bool(agreement.mean() >= 0.45 or (size >= 5 and np.sum(agreement >= 0.5) >= 4))


def _are_oligos(listing: Listing) -> bool:
    titles = [" ".join(entry.title) for entry in listing.entries]
    return bool(_OLIGO_WORDS.search(listing.headings.lower())) or all(
        _OLIGO_WORDS.search(title.lower()) or _OLIGO_NAME.search(title) for title in titles
    )


def _are_sites(groups: list[list[Entry]], is_titled: bool) -> bool:
    series = {re.sub(r"chr\w+|[^A-Za-z]", "", "".join(e.title[:1])).lower() for e in groups[0]}
    if not is_titled and (len(series) > 1 or series & {"m", "motif"}):
        return False
    return series == {"site"} or 2 * sum(map(_are_alike, groups)) > len(groups)


def parse(lines: Iterable[Line], stem: str) -> Iterator[Motif]:
    listing = listing_of(lines)
    entries, titled = listing.entries, _titled_groups(listing.entries)
    groups = titled or [entries]
    if not listing.has_one_column or _are_oligos(listing) or not all(map(_could_be_sites, groups)):
        return _consensus(listing)
    if not _are_sites(groups, bool(titled)):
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
