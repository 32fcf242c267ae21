"""This table of alignment formats serves the commands and the results' `write` methods alike."""

from collections.abc import Iterable, Sequence

from gpuhyper.core.errors import UsageError
from gpuhyper.io.read.streams import PathLike
from gpuhyper.io.write.aligned_fasta import fasta_lines
from gpuhyper.io.write.alignment_json import json_lines
from gpuhyper.io.write.alignment_pretty import pretty_lines
from gpuhyper.io.write.files import open_output
from gpuhyper.io.write.formats import format_for, write_output
from gpuhyper.io.write.paf import paf_lines
from gpuhyper.io.write.sam import sam_lines
from gpuhyper.io.write.tsv import TSV
from gpuhyper.model.alignment import Alignment, Alignments, aligned_pair, traced_pairs, whole_pairs
from gpuhyper.model.alignment_rows import Aligned, chosen_pairs
from gpuhyper.model.record import Record
from gpuhyper.model.table import Table
from gpuhyper.model.writing import write_result

FORMATS = ("pretty", "tsv", "sam", "paf", "fasta", "json")
NEED_A_TRACEBACK = ("sam", "paf", "fasta")

_TABLE_FORMATS = ("tsv", "parquet")
_WRITERS = {"pretty": pretty_lines, "paf": paf_lines, "fasta": fasta_lines, "json": json_lines}


def write_alignments(
    path: PathLike | None, form: str, results: Iterable[Aligned], targets: Sequence[Record]
) -> None:
    """Write any format but TSV, which is a table like the others. SAM lists the `targets`."""
    texts = sam_lines(results, targets) if form == "sam" else _WRITERS[form](results)
    with open_output(path) as file:
        for text in texts:
            file.write(text)


@write_result.register
def _write_one(alignment: Alignment, path: PathLike, form: str | None) -> None:
    form, pair = format_for(form, path, FORMATS), aligned_pair(alignment)
    if pair.rules.score_only and form in NEED_A_TRACEBACK:
        raise UsageError(f"{form} needs the alignment itself; leave out score_only")
    if form == "tsv":
        write_output(path, [TSV(alignment.table)])
    else:
        write_alignments(path, form, [alignment], [pair.target])


@write_result.register
def _write_table(table: Alignments, path: PathLike, form: str | None) -> None:
    chosen = format_for(form, path, dict.fromkeys((*_TABLE_FORMATS, *FORMATS)))
    if chosen in _TABLE_FORMATS:
        write_result.dispatch(Table)(table, path, chosen)
    elif traced := whole_pairs(table) or chosen_pairs(table) or traced_pairs(table):
        write_alignments(path, chosen, *traced)
    else:
        raise UsageError(
            f"{chosen} needs the aligned sequences, which this table has not kept; "
            "leave out score_only and keep every column, or write tsv or parquet"
        )
