"""Motifs written as letters: aligned sites, and lists of consensus strings."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

from gpuhyper.core.alphabet import BASES, TWELFTHS, codes_of, is_letters
from gpuhyper.core.errors import note, quoted
from gpuhyper.io.read.motifs.lines import Line, LineError, at_line, check_width
from gpuhyper.model.motif import MAX_COLUMNS, Motif

_COLUMN_NAMES = re.compile(
    r"(?:\W*+(?:id|name|motif|consensus|sequence|pattern|iupac)\b){2,}\W*", re.I
)


@dataclass
class _Entry:
    line: int
    title: list[str]
    letters: str = ""


def _listed(number: int, text: str) -> _Entry:
    """Read a line of a list: the letters alone, or before or after their name."""
    separator = next((mark for mark in "\t,;" if mark in text and " " not in text), None)
    cells = [cell.strip('" ') for cell in text.split("\t" if "\t" in text else separator)]
    cells = [cell for cell in cells if cell] or [text]
    is_table = "\t" in text or separator is not None
    places = range(len(cells))[::-1] if is_table else dict.fromkeys((len(cells) - 1, 0))
    fitting = [at for at in places if is_letters(cells[at])]
    if len(cells) > 2 and not is_table:  # prose has short words that are IUPAC too
        fitting = [at for at in fitting if len(cells[at]) > 3]
    if not fitting:
        cause = f"found {quoted(text)}, which is neither a matrix nor IUPAC DNA letters"
        raise LineError(number, cause + "; is this a motif file?")
    # A name such as MYC is IUPAC too; the letters are the cell with more plain bases.
    at = max(fitting, key=lambda at: sum(map(cells[at].upper().count, "ACGTU")))
    return _Entry(number, cells[:at] + cells[at + 1 :], cells[at])


def _entries(lines: Iterable[Line]) -> list[_Entry]:
    entries: list[_Entry] = []
    is_fasta = False
    size = 0
    for number, text in lines:
        if not text or text[0] in "#;":
            continue
        if text[0] == ">":
            is_fasta = True
            entries.append(_Entry(number, text[1:].split()))
            continue
        if not entries and _COLUMN_NAMES.fullmatch(text):
            continue
        if not is_fasta:
            entries.append(_listed(number, text))
        elif is_letters(letters := "".join(text.split())):
            entries[-1].letters += letters
        else:
            cause = f"found {quoted(text)} where IUPAC DNA letters or numbers were expected"
            raise LineError(number, cause, " ".join(entries[-1].title))
        check_width(len(entries[-1].letters), number, " ".join(entries[-1].title))
        size += len(text)
        if size > 5 * MAX_COLUMNS:
            raise LineError(number, f"is past the limit of {5 * MAX_COLUMNS:,} letters of motifs")
    for entry in entries:
        if not entry.letters:
            raise LineError(entry.line, "has no matrix and no letters", " ".join(entry.title))
    return entries


def _site(letters: str) -> str:
    """Return the site itself, which JASPAR writes in upper case within lower-case flanks."""
    flanked = re.fullmatch(r"[a-z]*+([A-Z]++)[a-z]*+", letters)
    return flanked[1] if flanked else letters


def _have_shared_titles(entries: list[_Entry]) -> bool:
    runs = [list(run) for _, run in groupby(entries, lambda entry: entry.title[:1])]
    return all(len(run) > 1 and run[0].title for run in runs)


def _sites(entries: list[_Entry], stem: str) -> Iterator[Motif]:
    is_titled = _have_shared_titles(entries)
    for _, group in groupby(entries, lambda entry: is_titled and entry.title[0]):
        members = list(group)
        identifier, *name = members[0].title[:2] if is_titled else [stem]
        sites = [_site(entry.letters) for entry in members]
        if len({len(entry.letters) for entry in members}) == 1 < len(set(map(len, sites))):
            sites = [entry.letters for entry in members]  # the lower case is a mask
        for entry, site in zip(members, sites, strict=True):
            if len(site) != len(sites[0]):
                cause = f"found a site of {len(site)} letters after one of {len(sites[0])}"
                raise LineError(entry.line, cause, identifier)
        counts = TWELFTHS[codes_of("".join(sites)).reshape(len(sites), -1)].sum(axis=0) / 12
        with at_line(members[0].line):
            yield Motif.from_matrix(
                counts, id=identifier, name="".join(name), order=BASES, nsites=len(sites)
            )


def _consensus(entries: list[_Entry]) -> Iterator[Motif]:
    for entry in entries:
        identifier, *name = entry.title or [entry.letters]
        with at_line(entry.line):
            yield Motif.from_consensus(entry.letters, id=identifier, name=" ".join(name))


def parse(lines: Iterable[Line], stem: str) -> Iterator[Motif]:
    entries = _entries(lines)
    if _have_shared_titles(entries) and all(_is_plain(entry.letters) for entry in entries):
        return _sites(entries, stem)
    could_be_sites = (
        len(entries) > 1
        and len({len(_site(entry.letters)) for entry in entries}) == 1
        and all(_is_plain(entry.letters) for entry in entries)
    )
    if not could_be_sites:
        return _consensus(entries)
    series = {re.sub(r"chr\w+|[^A-Za-z]", "", "".join(entry.title[:1])) for entry in entries}
    are_sites = len(series) == 1 and series.pop().lower() not in ("m", "motif")
    taken = "the aligned sites of one motif" if are_sites else "a motif each"
    other = "consensus" if are_sites else "sites"
    note(f"{len(entries):,} strings of one length read as {taken}; or give --motif-format {other}")
    return _sites(entries, stem) if are_sites else _consensus(entries)


def _is_plain(letters: str) -> bool:
    return set(letters.upper()) <= set("ACGTUN")


def parse_sites(lines: Iterable[Line], stem: str) -> Iterator[Motif]:
    return _sites(_entries(lines), stem)


def parse_consensus(lines: Iterable[Line], _stem: str) -> Iterator[Motif]:
    return _consensus(_entries(lines))
