"""Open the pickles of release 0.1.0, which name classes by modules that are gone.

Each such name is given a stand-in. That of a public class turns into today's class as its state
arrives; that of a private one only holds its state until then.
"""

import sys
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

from gpuhyper.aligning.options import REPEAT_THRESHOLD
from gpuhyper.core.scores import Scores
from gpuhyper.core.texts import Texts
from gpuhyper.model.alignment import Alignment, Alignments
from gpuhyper.model.correlation import Correlation, Trajectory
from gpuhyper.model.counts import Counts
from gpuhyper.model.hits import Hits
from gpuhyper.model.motif import Motif
from gpuhyper.model.pieces import Piece
from gpuhyper.model.record import Record
from gpuhyper.model.table import Table
from gpuhyper.operations.dotplot.api import DotMatrix
from gpuhyper.operations.scan.scanner import Scanner

State = dict[str, Any]


class _Private:
    """Holds the arguments or the state of a private class that is gone."""

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments


def _becoming(kind: type, restore: Callable[[Any, State], None]) -> type:
    def set_state(self: Any, state: State) -> None:
        self.__class__ = kind
        restore(self, state)

    return type(kind.__name__, (), {"__setstate__": set_state})


def _restore_fields(result: Any, state: State) -> None:
    type(result).__init__(result, **state)


def _restore_table(table: Table, state: State) -> None:
    Table.__init__(table, state["_columns"], state["_backend"])


def _restore_alignment(alignment: Alignment, state: State) -> None:
    options = state["_options"]
    threshold = REPEAT_THRESHOLD if options.threshold is None else int(options.threshold)
    table, gap_open, gap_extend = options.scores
    rules = {"score_table": table, "gap_open": gap_open, "gap_extend": gap_extend}
    rules |= {"mode": options.mode, "score_only": options.score_only, "repeat_threshold": threshold}
    pair = {"records": state["_records"], "pieces": state["_pieces"] or ()}
    alignment.__setstate__(state | rules | pair)


def _restore_dot_matrix(matrix: DotMatrix, state: State) -> None:
    x, y, backend = state["_x"], state["_y"], state["_backend"]
    where = {"backend": backend.name, "threads": backend.threads, "devices": backend.devices}
    sides = {"x": vars(x), "y": None if y is x else vars(y)}
    matrix.__setstate__(state | where | sides | {"cross_check": backend.sampler is not None})


def _restore_scanner(scanner: Scanner, state: State) -> None:
    engine = state["_engine"]
    scanner.__setstate__(
        {
            "motifs": state["_motifs"],
            "options": vars(state["_options"]),
            "request": vars(state["_request"]),
            "backgrounds": engine and engine.arguments[0].backgrounds,
        }
    )


_FUNCTIONS = {
    "alignment.align": "align align_all alignment_matrix",
    "correlation.correlate": "correlate",
    "correlation.trajectory": "trajectory",
    "correlation.transforms": "hft ihft",
    "dotmatrix.matrix": "dot_matrix",
    "encoding": "encode",
    "io.motifs": "read_motifs",
    "io.sequences": "read_sequences",
    "motifs.scanner": "scan",
    "searching.search": "search",
}
_STAND_INS: dict[str, object] = {
    "core.batch.Record": Record,
    "core.texts.Texts": Texts,
    "core.table.Table": _becoming(Table, _restore_table),
    "motifs.motif.Motif": _becoming(Motif, _restore_fields),
    "motifs.results.Hits": _becoming(Hits, _restore_table),
    "motifs.results.Counts": _becoming(Counts, _restore_fields),
    "motifs.scanner.Scanner": _becoming(Scanner, _restore_scanner),
    "correlation.results.Correlation": _becoming(Correlation, _restore_table),
    "correlation.trajectory.Trajectory": _becoming(Trajectory, _restore_table),
    "alignment.results.Alignments": _becoming(Alignments, _restore_table),
    "alignment.results.Alignment": _becoming(Alignment, _restore_alignment),
    "alignment.pieces.Piece": Piece,
    "dotmatrix.matrix.DotMatrix": _becoming(DotMatrix, _restore_dot_matrix),
    "backends.protocol.Scores": Scores,
    "alignment.options.AlignmentOptions": _Private,
    "backends.Backend": _Private,
    "backends.Request": _Private,
    "backends.cross_check.Sampler": _Private,
    "backends.protocol.Lanes": _Private,
    "dotmatrix.sides.Side": _Private,
    "motifs.engine.Engine": _Private,
    "motifs.options.ScanOptions": _Private,
    "motifs.plan.Plan": _Private,
}


def provide_old_names(public: Mapping[str, object]) -> None:
    functions = {
        f"{module}.{name}": public[name]
        for module, names in _FUNCTIONS.items()
        for name in names.split()
    }
    for path, kind in (_STAND_INS | functions).items():
        *folders, name = ["gpuhyper", *path.split(".")]
        for depth in range(2, len(folders) + 1):
            module = ".".join(folders[:depth])
            if module not in sys.modules:
                sys.modules[module] = ModuleType(module)
                sys.modules[module].__path__ = []
        setattr(sys.modules[module], name, kind)
