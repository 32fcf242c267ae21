"""FIMO's table and GFF."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuhyper.core.texts import Texts
from gpuhyper.io.write.bed import phred
from gpuhyper.io.write.gff3 import gff_sequences, gff_values
from gpuhyper.io.write.rows import Field, format_rows
from gpuhyper.model.hits import Hits
from gpuhyper.model.motif import Motif
from gpuhyper.model.table import stored_columns

HEADER = (
    b"motif_id\tmotif_alt_id\tsequence_name\tstart\tstop\tstrand\tscore\tp-value\tq-value\t"
    b"matched_sequence\n"
)

_GENOMIC = re.compile(r"(.+?):(\d{1,15})-\d+")


class FimoFormats:
    def __init__(
        self, motifs: Sequence[Motif], genomic: bool, with_qvalues: bool, with_sites: bool
    ) -> None:
        self._ids = Texts.of(motif.id for motif in motifs)
        self._names = Texts.of(motif.name for motif in motifs)
        self._escaped = gff_values(self._ids), gff_values(self._names)
        self._genomic = genomic
        self._with_qvalues = with_qvalues
        self._with_sites = with_sites

    def _places(self, hits: Hits) -> tuple[Texts, Any, Any]:
        """Return names, starts and ends. A name such as chr1:101-200 starts at 101 of chr1."""
        names = stored_columns(hits)["sequence"]
        if not self._genomic or b":" not in names.pool.tobytes():
            return names, hits.start + 1, hits.end
        names = names.compact()
        found = [(_GENOMIC.match(name), name) for name in names.strings()]
        shifts = np.array([int(match[2]) - 1 if match else 0 for match, _ in found], np.int64)[
            names.index
        ]
        short = Texts.of((match[1] if match else name for match, name in found), names.index)
        return short, hits.start + 1 + shifts, hits.end + shifts

    def tsv(self, hits: Hits) -> bytes:
        columns, blank = stored_columns(hits), Texts.repeated("", len(hits))
        return format_rows(
            [
                Field(self._ids.choosing(hits.motif_index)),
                Field(self._names.choosing(hits.motif_index)),
                *map(Field, (*self._places(hits), columns["strand"], hits.score)),
                Field(hits.pvalue, digits=3),
                Field(hits.qvalue if self._with_qvalues else blank, digits=3),
                Field(columns["site"] if self._with_sites else blank),
            ]
        )

    def gff(self, hits: Hits, before: int) -> bytes:
        """Return the sites' features, whose IDs go on from the `before` rows already written."""
        columns, (names, starts, ends) = stored_columns(hits), self._places(hits)
        names = names.compact()
        ids, aliases = (texts.choosing(hits.motif_index) for texts in self._escaped)
        escaped = gff_values(names)
        has_alias = np.diff(aliases.bounds)[aliases.index] > 0
        return format_rows(
            [
                Field(gff_sequences(names)),
                Field(starts, "\tfimo\tnucleotide_motif\t"),
                *(Field(ends), Field(phred(hits.pvalue), digits=3), Field(columns["strand"])),
                *(Field(ids, "\t.\tName="), Field(escaped, "_"), Field(columns["strand"], "")),
                *(
                    Field(Texts.of(["", ";Alias="], has_alias.view(np.uint8)), ""),
                    Field(aliases, ""),
                ),
                *(Field(ids, ";ID="), Field(before + 1 + np.arange(len(hits)), "-")),
                *(Field(escaped, "-"), Field(hits.pvalue, ";pvalue=", 3)),
                *([Field(hits.qvalue, ";qvalue=", 3)] if self._with_qvalues else []),
                Field(columns["site"], ";sequence="),
            ]
        )
