"""`pcr` finds what pairs of primers amplify."""

from __future__ import annotations  # so that help() shows the types by name

from collections.abc import Sequence

from gpuhyper.core.errors import UsageError
from gpuhyper.core.extras import Client
from gpuhyper.execution.choice import DeviceLike
from gpuhyper.io.inputs import RegionsLike
from gpuhyper.io.patterns import AssaysLike, as_assays
from gpuhyper.io.sequences import SequencesLike
from gpuhyper.model.loci import Products
from gpuhyper.model.table import Table
from gpuhyper.operations.pcr.differences import chosen_assays
from gpuhyper.operations.pcr.job import (
    DEFAULT_MAX_LENGTH,
    DEFAULT_THREE_PRIME,
    PcrJob,
    primer_options,
    product_lengths,
)
from gpuhyper.scanning.locating.job import PatternInput


def pcr(
    assays: AssaysLike,
    sequences: SequencesLike,
    *,
    edits: int | None = None,
    mismatches: int | None = None,
    gaps: int | None = None,
    three_prime: int = DEFAULT_THREE_PRIME,
    ambiguous: str = "strict",
    min_length: int = 0,
    max_length: int = DEFAULT_MAX_LENGTH,
    trim_primers: bool = False,
    summary: bool = False,
    assay: str | Sequence[str] | None = None,
    skip_masked: bool = False,
    circular: bool = False,
    regions: RegionsLike | None = None,
    per_region: bool = False,
    count_from: int | None = None,
    summits: int | None = None,
    row_names: str = "name",
    client: Client | None = None,
    backend: str = "auto",
    threads: int | None = None,
    device: DeviceLike = None,
    cross_check: bool = False,
) -> Products | Table:
    """Find every product of pairs of primers, and the probes within them.

    Parameters
    ----------
    assays : str, path, data frame or tuple, or a list or mapping of them
        A sheet of primers, or ``(forward, reverse)`` or ``(forward, reverse, probe)`` as IUPAC
        letters. A mapping gives the assays names, or else has primers named as ``X_F`` and ``X_R``.
    edits : int, optional
        The most mismatches and gaps of each primer and probe. It is 2 if no limit is given, and
        else `mismatches` plus `gaps`.
    three_prime : int, default 3
        So many of a primer's last letters must match, with no gap between them.
    min_length, max_length : int, default 0 and 3000
        The lengths that a product may have, with its primers.
    trim_primers : bool, default False
        Give the place, the length and the letters of what lies between the primers.
    summary : bool, default False
        Return a row for each assay, which counts the sequences by what they have of it.
    assay : str or list of str, optional
        Use only the assays with these names.
    ...
        The other parameters are those of `locate`.

    Returns
    -------
    Products, or Table with ``summary=True``
        The products are in the order of sequence, start, assay, strand and end. The summary has
        the columns ``assay sequences amplified perfect forward_only reverse_only neither``.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> genes = {"a": "TGATTACAGCTTTTCCTCAGGAT", "b": "TGATTACAGCTTTTT"}
    >>> gh.pcr({"test": ("GATTACAGC", "ATCCTGAGG")}, genes, edits=1)[["sequence", "start", "end"]]
    ... # doctest: +ELLIPSIS
    Table: 1 row on the ... back end
    sequence  start  end
    a         1      23
    """
    arguments = dict(locals())
    if summary and trim_primers:
        raise UsageError("summary lists no products, so it does not go with trim-primers")
    options = primer_options(edits, mismatches, gaps, three_prime, ambiguous)
    lengths = product_lengths(min_length, max_length)
    chosen = chosen_assays(as_assays(assays), assay)
    with PatternInput.of("pcr", arguments).watched_in_notebook() as given:
        job = PcrJob(chosen, options, lengths, given)
        return job.summary() if summary else Products.concatenate(job.pipeline(bool(trim_primers)))
