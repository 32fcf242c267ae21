"""`search`."""

from typing import Any

from gpuhyper.execution.choice import split_request
from gpuhyper.io.inputs import as_sequences
from gpuhyper.io.sequences import SequencesLike
from gpuhyper.operations.search.job import SearchJob
from gpuhyper.operations.search.options import TOP, search_options


def search(
    queries: SequencesLike,
    database: SequencesLike,
    *,
    method: str = "align",
    top: int = TOP,
    client: Any = None,
    **options: Any,
) -> Any:
    """Each query's best records of a streamed database, best first, each on its better strand.

    Parameters
    ----------
    method : {"align", "correlate"}
        Rank by alignment score and return `Alignments`, or by the highest peak and return a
        `Correlation` in which x is the record and y the query.
    top
        How many records to keep for each query.
    client
        A ``distributed.Client``, on whose cluster the search then runs.
    **options
        Those of `align`, with the defaults ``mode="local"`` and ``scoring="blastn"``; or the
        `encoding` of `correlate`. `strand` is "both" by default.

    Examples
    --------
    >>> search("GATTACA", {"near": "CCGATTACCC", "same": "TGTAATC"}, top=1).target.tolist()
    ['same']
    """
    request, own = split_request(options)
    checked = search_options(method, top, own)
    sequences = as_sequences(queries, "query"), as_sequences(database, "target")
    (table,) = SearchJob(*sequences, checked, request, client).tables()
    return table
