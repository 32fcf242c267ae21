"""Motifs from Biopython and from pyjaspar."""

import warnings
from typing import Any

import numpy as np

from gpuhyper.core.errors import InputError, quoted
from gpuhyper.core.extras import optional_module
from gpuhyper.model.motif import Motif

JASPAR_RELEASES = (2024, 2022, 2020, 2018, 2016, 2014)
JASPAR_GROUPS = ("vertebrates", "plants", "insects", "nematodes", "fungi", "urochordates")


def from_biopython(motif: Any, default_id: str = "motif") -> Motif:
    """Convert a ``Bio.motifs.Motif``, or one of its matrices."""
    rows = getattr(motif, "counts", motif)
    name = getattr(motif, "name", "") or ""
    identifier = getattr(motif, "matrix_id", None) or name or default_id
    if not rows:
        raise InputError(f"motif {quoted(identifier)}: has no counts")
    matrix = np.array([list(row) for row in rows.values()]).T
    name = "" if name == identifier else name
    return Motif.from_matrix(matrix, id=identifier, name=name, order="".join(rows))


def jaspar_motifs(query: str) -> list[Motif]:
    """Fetch a taxonomic group of JASPAR 2024 CORE, or matrix IDs with commas between them."""
    database = optional_module("pyjaspar", "jaspar").jaspardb
    if query.lower() in JASPAR_GROUPS:
        latest = database(release=f"JASPAR{JASPAR_RELEASES[0]}")
        found = latest.fetch_motifs(collection="CORE", tax_group=[query.lower()])
        return [from_biopython(motif) for motif in found]
    return [_jaspar_matrix(database, identifier) for identifier in query.split(",")]


def _jaspar_matrix(database: Any, identifier: str) -> Motif:
    if identifier.replace(".", "", 1).isalnum():
        for year in JASPAR_RELEASES:  # a release may lack the versions that it has replaced
            with warnings.catch_warnings(action="ignore"):
                motif = database(release=f"JASPAR{year}").fetch_motif_by_id(identifier)
            if motif is not None:
                return from_biopython(motif)
    raise InputError(
        f"jaspar:{identifier}: no such matrix; give an ID such as MA0139.1, "
        f"or one of {', '.join(JASPAR_GROUPS)}"
    )
