"""Decide whether strings of letters are aligned sites, or a pattern each."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, groupby
from operator import itemgetter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpuhyper.core.alphabet import BASES, TWELFTHS, codes_of
from gpuhyper.core.arrays import Reals, bounds_of
from gpuhyper.core.errors import note
from gpuhyper.io.read.motifs.cells import is_plain
from gpuhyper.io.read.motifs.identifiers import DIRECTION
from gpuhyper.io.read.motifs.lines import at_line
from gpuhyper.io.read.motifs.lists import ListedPattern, PatternList, note_labels
from gpuhyper.io.read.text import LineError
from gpuhyper.model.motif import MAX_COLUMNS, MAX_MOTIFS, Motif, unchecked_copy, unchecked_motifs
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
_NUMBERED = re.compile(r"\d|chr")
_FLANKED = re.compile(r"[a-z]*+([A-Z]++)[a-z]*+")
_LARGEST_FAMILY = 20


def _site_letters(entries: list[ListedPattern]) -> list[str]:
    """Return the sites themselves, which JASPAR writes in upper case within lower-case flanks."""
    letters = [entry.letters for entry in entries]
    if "".join(letters).isupper():
        return letters
    sites = [found[1] if (found := _FLANKED.fullmatch(text)) else text for text in letters]
    is_masked = len(set(map(len, letters))) == 1 < len(set(map(len, sites)))
    return letters if is_masked else sites


def _counts(groups: Sequence[list[str]]) -> Reals:
    """Return a matrix for each group of sites. All the sites have one width."""
    codes = codes_of("".join(chain.from_iterable(groups))).reshape(-1, len(groups[0][0]))
    twelfths = TWELFTHS.astype(np.uint8).take(codes, axis=0)
    return np.add.reduceat(twelfths, bounds_of(list(map(len, groups)))[:-1], dtype=np.int64) / 12


def titled_groups(entries: list[ListedPattern]) -> list[list[ListedPattern]]:
    """Return the runs of entries that share an ID, if every entry is in one."""
    runs = []
    for identifier, members in groupby(entries, lambda entry: entry.title[:1]):
        runs.append(list(members))
        if not identifier or len(runs[-1]) == 1:
            return []
    return runs


def _sites(entries: list[ListedPattern], stem: str) -> Iterator[Motif]:
    titled = titled_groups(entries)
    for members in titled or filter(None, [entries]):
        identifier, name, *_ = (*members[0].title, "") if titled else (stem, "")
        sites = _site_letters(members)
        for entry, site in zip(members, sites, strict=True):
            if len(site) != len(sites[0]):
                cause = f"found a site of {len(site)} letters after one of {len(sites[0])}"
                raise LineError(entry.line, cause, identifier)
        (counts,), nsites = _counts([sites]), len(sites)
        with at_line(members[0].line):
            motif = Motif.from_matrix(counts, id=identifier, name=name, order=BASES, nsites=nsites)
        yield unchecked_copy(motif, alphabet=alphabet_of("".join(sites)))


def _consensus(entries: list[ListedPattern]) -> Iterator[Motif]:
    # One pattern past a limit is enough for `within_limits` to refuse the list.
    entries = entries[: MAX_MOTIFS + 1]
    starts = bounds_of([len(entry.letters) for entry in entries])
    entries = entries[: starts.searchsorted(MAX_COLUMNS, "right")]
    letters = [entry.letters for entry in entries]
    names = [("".join(e.title[:1]) or e.letters, " ".join(e.title[1:])) for e in entries]
    rows = (TWELFTHS / 12).take(codes_of("".join(letters)), axis=0)
    motifs = unchecked_motifs(names, rows, list(map(len, letters)), Motif.from_consensus("N"))
    for motif, entry in zip(motifs, entries, strict=True):
        yield unchecked_copy(motif, alphabet="RNA") if entry.is_rna else motif


def _could_be_sites(entries: list[ListedPattern]) -> bool:
    are_plain = is_plain("".join([entry.letters for entry in entries]))
    return len(entries) > 1 and are_plain and len(set(map(len, _site_letters(entries)))) == 1


def _alike_count(groups: Sequence[list[str]]) -> int:
    """Count the groups whose strings agree as sites do. Two unrelated ones agree in a quarter."""
    counts, sizes = _counts(groups), np.array(list(map(len, groups)))
    agreement = (counts * (counts - 1)).sum(axis=2) / (sizes * (sizes - 1))[:, None]
    are_alike = agreement.mean(axis=1) >= 0.45
    are_alike |= (sizes >= 5) & (np.sum(agreement >= 0.5, axis=1) >= 4)
    padded = np.pad(agreement, [(0, 0), (0, 3)])
    core = sliding_window_view(padded, 4, axis=1).sum(axis=2)  # in a row, amid unlike flanks
    are_alike |= (sizes >= 3) & (core.max(axis=1) >= np.where(sizes == 3, 3.99, 2.99))
    return int(are_alike.sum())


def _are_oligos(listing: PatternList) -> bool:
    """Say whether the headings, or all the names, speak of primers, guides or the like."""
    if _OLIGO_WORDS.search(listing.headings.lower()) or DIRECTION.search(listing.headings):
        return True
    # After an ID that is not one of a pair, a direction is the strand of a site.
    titles = [entry.title for entry in listing.entries]
    uses = Counter(map(itemgetter(0), filter(None, titles)))
    return all(
        _OLIGO_WORDS.search(" ".join(title).lower())
        or (title and DIRECTION.search(" ".join(title) if uses[title[0]] == 2 else title[0]))
        for title in titles
    )


def _are_genes(identifiers: list[str]) -> bool:
    """Say whether IDs are those of a family, as GATA1 and GATA2 are, and not serial numbers."""
    return len(identifiers) <= _LARGEST_FAMILY and all(
        (found := _GENE.fullmatch(text)) and not _SERIAL_WORDS.fullmatch(found[1])
        for text in identifiers
    )


def _are_named_and_alike_as_sites(listing: PatternList) -> bool:
    titled = titled_groups(listing.entries)
    groups = titled or [listing.entries]
    identifiers = ["".join(entry.title[:1]) for entry in groups[0]]
    series = set(re.sub(r"chr\w+|[^A-Za-z\n]+", "", "\n".join(identifiers)).lower().split("\n"))
    if not titled and (len(series) > 1 or series & {"m", "motif"} or _are_genes(identifiers)):
        return False
    if len(set(identifiers)) > 1 and not all(map(_NUMBERED.search, identifiers)):
        return False  # names that differ only in case or marks are no series
    if listing.headings and not titled and len(identifiers) == 2 and all(identifiers):
        return False  # two rows are too few to show that they are alike
    by_width = defaultdict(list)
    for sites in map(_site_letters, groups):
        by_width[len(sites[0])].append(sites)
    return 2 * sum(map(_alike_count, by_width.values())) > len(groups)


def _may_be_sites(listing: PatternList) -> bool:
    """Say whether the strings are plain bases of one width, and not called anything else."""
    if not listing.has_one_column or _PATTERN_HEADING.search(listing.headings):
        return False
    groups = titled_groups(listing.entries) or [listing.entries]
    return not _are_oligos(listing) and all(map(_could_be_sites, groups))


def are_aligned_sites(listing: PatternList) -> bool:
    return _may_be_sites(listing) and _are_named_and_alike_as_sites(listing)


def motifs_of(listing: PatternList, motif_format: str | None, stem: str) -> Iterator[Motif]:
    """Return a list's motifs, with a note on how it was read if there was any choice."""
    entries, remarks = listing.entries, [listing.summary] if listing.summary else []
    note_labels(entries)
    if motif_format == "sites":
        return _sites(entries, stem)
    if not motif_format and _may_be_sites(listing):
        reading = f"{len(entries):,} strings read as"
        if _are_named_and_alike_as_sites(listing):
            count = len(titled_groups(entries))
            motifs = f"{count:,} motifs" if count > 1 else "one motif"
            note(f"{reading} the aligned sites of {motifs}; or give --motif-format consensus")
            return _sites(entries, stem)
        remarks.append(f"{reading} a motif each; or give --motif-format sites")
    if remarks:
        note("; ".join(remarks))
    return _consensus(entries)
