"""Fetch motifs by name from the JASPAR releases that pyjaspar holds."""

import re
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing
from difflib import get_close_matches
from itertools import chain
from typing import Any

import numpy as np

from gpuhyper.core.errors import InputError, note
from gpuhyper.core.extras import optional_module
from gpuhyper.io.read.motifs.databases_in_bulk import by_position
from gpuhyper.io.read.motifs.objects import from_biopython
from gpuhyper.model.motif import Motif, unchecked_motifs

NAME = re.compile(r"jaspar(\d{4})?:(.*)", re.I | re.S)
MATRIX_ID = re.compile(r"[A-Z]{2,3}\d{3,4}(?:\.\d+)?", re.I | re.A)
GROUPS = ("vertebrates", "plants", "insects", "nematodes", "fungi", "urochordates")
DEFAULT_RELEASE = 2024  # fixed, so that upgrading pyjaspar changes no result

_MATRICES = "SELECT ID, BASE_ID, VERSION, NAME FROM MATRIX"
_TAX = "SELECT SPECIES FROM TAX WHERE TAX_ID = ?"
# This asks as pyjaspar does, so that the motifs come in its order, which differs between releases.
_GROUP = (
    "SELECT DISTINCT m.ID FROM MATRIX m, MATRIX_ANNOTATION a WHERE m.COLLECTION = 'CORE' "
    "AND m.ID = a.ID AND a.TAG = 'tax_group' AND a.VAL IN (?) COLLATE NOCASE"
)


def jaspar_motifs(name: str) -> list[Motif]:
    """Fetch ``jaspar[YEAR]:`` and then groups, IDs, factors or GROUP/FACTOR, parted by commas."""
    prefix, _, queries = name.partition(":")
    pyjaspar = optional_module("pyjaspar", "jaspar")
    years = sorted((int(release[-4:]) for release in pyjaspar.jaspar_releases), reverse=True)
    if (year := prefix[len("jaspar") :]) and int(year) not in years:
        raise InputError(f"{name}: no such release; pyjaspar has {', '.join(map(str, years))}")
    # A release lacks the matrices that came later, and may lack those that it has replaced.
    newer = [other for other in reversed(years) if other > DEFAULT_RELEASE]
    older = [other for other in years if other < DEFAULT_RELEASE]
    years = [int(year)] if year else [DEFAULT_RELEASE, *older, *newer]
    each = (_fetch(pyjaspar, years, query.strip(), prefix) for query in queries.split(","))
    return list(chain.from_iterable(each))


def _group(connection: sqlite3.Connection, group: str) -> list[Motif]:
    """Read the latest versions of a group's CORE matrices at once. pyjaspar takes seconds."""
    matrices = {row[0]: row[1:] for row in connection.execute(_MATRICES)}
    latest = dict(sorted((family, version) for family, version, _ in matrices.values()))
    members = [number for (number,) in connection.execute(_GROUP, [group])]
    members = [number for number in members if matrices[number][1] == latest[matrices[number][0]]]
    if not members:
        return []
    chosen = f"FROM MATRIX_DATA WHERE ID IN ({','.join(map(str, members))})"
    sizes = connection.execute(f"SELECT count(*) {chosen} GROUP BY ID ORDER BY ID").fetchall()
    cells = connection.execute(f"SELECT val {chosen} ORDER BY ID, row, col")
    widths, numbers = np.ravel(sizes) // 4, sorted(members)
    counts = by_position(np.fromiter(chain.from_iterable(cells), float), widths)
    names = [("{}.{}".format(*matrices[number]), matrices[number][2]) for number in numbers]
    motifs = unchecked_motifs(names, counts, widths, Motif("", "", counts[:1], "frequency"))
    return [motifs[at] for at in np.searchsorted(numbers, members)]


def _fetch(pyjaspar: Any, years: list[int], query: str, prefix: str) -> list[Motif]:
    """Answer one query from the first of these releases that can."""
    factors: dict[str, set[str]] = {}
    group, _, wanted = query.partition("/")  # a factor's name may have a slash too
    group, wanted = (group.lower(), wanted) if wanted and group.lower() in GROUPS else ("", query)
    elsewhere = ""
    for year in years:
        database = pyjaspar.jaspardb(release=f"JASPAR{year}")
        with closing(database.conn), warnings.catch_warnings(action="ignore"):
            if query.lower() in GROUPS and (motifs := _group(database.conn, query.lower())):
                return motifs
            for (factor,) in database.conn.execute("SELECT DISTINCT NAME FROM MATRIX"):
                factors.setdefault(factor.upper(), set()).add(factor)
            one = MATRIX_ID.fullmatch(wanted) and database.fetch_motif_by_id(wanted.upper())
            if one and not group:
                return [from_biopython(one)]
            spellings = sorted(factors.get(wanted.upper(), ()))
            for found in [[one]] if one else _of_factor(database, spellings):
                if kept := [motif for motif in found if group in ("", motif.tax_group)]:
                    listed = _with_species(database.conn, kept)
                    note(f"{prefix}:{query} is {listed} of JASPAR {year}{_narrower(kept, prefix)}")
                    return list(map(from_biopython, kept))
                elsewhere = elsewhere or _with_species(database.conn, found)
    if elsewhere:
        raise InputError(f"{prefix}:{query}: no such matrix of {group}; there is {elsewhere}")
    near = [min(factors[key]) for key in get_close_matches(wanted.upper(), factors, cutoff=0.75)]
    hint = f"did you mean {' or '.join(near)}? Otherwise " if near else ""
    raise InputError(
        f"{prefix}:{query}: no such matrix; {hint}give an ID such as MA0139.1, a factor such as "
        f"CTCF or vertebrates/CTCF, or one of {', '.join(GROUPS)}"
    )


def _with_species(connection: sqlite3.Connection, motifs: list[Any]) -> str:
    def origin(motif: Any) -> str:
        names = [name for taxon in motif.species for (name,) in connection.execute(_TAX, [taxon])]
        return ": ".join(filter(None, [motif.tax_group, ", ".join(names)])) or "species unknown"

    return ", ".join(f"{motif.matrix_id} ({origin(motif)})" for motif in motifs)


def _narrower(motifs: list[Any], prefix: str) -> str:
    """Return advice on how to take one group, if a factor has matrices in several."""
    groups = {motif.tax_group for motif in motifs}
    named = [group for group in GROUPS if group in groups]
    if not named or len(groups) == 1:
        return ""
    return f"; a name such as {prefix}:{named[0]}/{motifs[0].name} takes one group"


def _of_factor(database: Any, spellings: list[str]) -> Iterator[list[Any]]:
    """Fetch the latest version of each of a factor's matrices, in CORE and then anywhere."""
    if names := [name.replace("'", "''") for name in spellings]:  # pyjaspar pastes them into SQL
        for collection in ("CORE", None):
            yield database.fetch_motifs(collection=collection, tf_name=names)
