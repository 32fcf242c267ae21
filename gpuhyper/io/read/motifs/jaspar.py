"""Fetch motifs by name from the JASPAR releases that pyjaspar holds."""

import re
import sqlite3
import warnings
from contextlib import closing
from difflib import get_close_matches
from typing import Any

from gpuhyper.core.errors import InputError, note
from gpuhyper.core.extras import optional_module
from gpuhyper.io.read.motifs.objects import from_biopython
from gpuhyper.model.motif import Motif

NAME = re.compile(r"jaspar(\d{4})?:(.*)", re.I | re.S)
MATRIX_ID = re.compile(r"[A-Z]{2,3}\d{3,4}(?:\.\d+)?", re.I | re.A)
GROUPS = ("vertebrates", "plants", "insects", "nematodes", "fungi", "urochordates")
DEFAULT_RELEASE = 2024  # fixed, so that upgrading pyjaspar changes no result


def jaspar_motifs(name: str) -> list[Motif]:
    """Fetch ``jaspar[YEAR]:`` and then groups, matrix IDs or factors, with commas between them."""
    prefix, _, queries = name.partition(":")
    pyjaspar = optional_module("pyjaspar", "jaspar")
    years = sorted((int(release[-4:]) for release in pyjaspar.jaspar_releases), reverse=True)
    if (year := prefix[len("jaspar") :]) and int(year) not in years:
        raise InputError(f"{name}: no such release; pyjaspar has {', '.join(map(str, years))}")
    # A release lacks the matrices that came later, and may lack those that it has replaced.
    newer = [other for other in reversed(years) if other > DEFAULT_RELEASE]
    older = [other for other in years if other < DEFAULT_RELEASE]
    years = [int(year)] if year else [DEFAULT_RELEASE, *older, *newer]
    return [
        from_biopython(motif)
        for query in queries.split(",")
        for motif in _fetch(pyjaspar, years, query.strip(), prefix)
    ]


def _indexed_copy(connection: sqlite3.Connection) -> sqlite3.Connection:
    """Move a database to memory, with indexes without which a group takes seconds to fetch."""
    copy = sqlite3.connect(":memory:")
    with closing(connection):
        connection.backup(copy)
    copy.executescript(
        "CREATE INDEX by_family ON MATRIX (BASE_ID);"
        "CREATE INDEX by_number ON MATRIX (ID COLLATE NOCASE);"
        "CREATE INDEX by_matrix ON MATRIX_PROTEIN (ID COLLATE NOCASE);"
    )
    return copy


def _fetch(pyjaspar: Any, years: list[int], query: str, prefix: str) -> list[Any]:
    factors: dict[str, set[str]] = {}
    for year in years:
        database = pyjaspar.jaspardb(release=f"JASPAR{year}")
        if query.lower() in GROUPS:
            database.conn = _indexed_copy(database.conn)
        with closing(database.conn), warnings.catch_warnings(action="ignore"):
            if query.lower() in GROUPS:
                if found := database.fetch_motifs(collection="CORE", tax_group=[query.lower()]):
                    return list(found)
            elif MATRIX_ID.fullmatch(query) and (one := database.fetch_motif_by_id(query.upper())):
                return [one]
            for (factor,) in database.conn.execute("SELECT DISTINCT NAME FROM MATRIX"):
                factors.setdefault(factor.upper(), set()).add(factor)
            if found := _of_factor(database, sorted(factors.get(query.upper(), ()))):
                listed = ", ".join(motif.matrix_id for motif in found)
                note(f"{prefix}:{query} is {listed} of JASPAR {year}")
                return list(found)
    near = [min(factors[key]) for key in get_close_matches(query.upper(), factors, cutoff=0.75)]
    hint = f"did you mean {' or '.join(near)}? Otherwise " if near else ""
    raise InputError(
        f"{prefix}:{query}: no such matrix; {hint}give an ID such as MA0139.1, a factor such as "
        f"CTCF, or one of {', '.join(GROUPS)}"
    )


def _of_factor(database: Any, spellings: list[str]) -> Any:
    """Fetch the latest version of each of a factor's matrices, from CORE if it has any."""
    names = [name.replace("'", "''") for name in spellings]  # pyjaspar pastes them into SQL
    return names and (
        database.fetch_motifs(collection="CORE", tf_name=names)
        or database.fetch_motifs(collection=None, tf_name=names)
    )
