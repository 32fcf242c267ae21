"""`dot_matrix` compares sequences cell by cell, and returns a `DotMatrix`."""

from __future__ import annotations  # so that help() shows the types by name

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.checks import require_memory, strands_of, whole_number
from gpuhyper.core.errors import UsageError
from gpuhyper.core.notebook import notebook_bar
from gpuhyper.core.quaternions import profile_on_host
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import DeviceLike, Request
from gpuhyper.io.sequences import SequencesLike
from gpuhyper.model.table import Table
from gpuhyper.operations.dotplot.job import DotplotJob
from gpuhyper.operations.dotplot.options import DotplotOptions
from gpuhyper.operations.dotplot.sides import Side, sides_of

_SETTINGS = ("truncation", "window", "stringency", "strands", "skip_masked")


@dataclass(frozen=True, eq=False, repr=False)
class DotMatrix:
    """A dot matrix sets every record of x against every record of y; `dot_matrix` returns it.

    Each view of it is computed when asked for. On the minus strand y is read backwards, and its
    positions are still those of its plus strand.

    Attributes
    ----------
    truncation : float
        A cell is a dot if its dot product is at least this.
    window, stringency : int
        A cell is kept if at least `stringency` of the `window` cells from there down the diagonal
        are dots.
    strands : str
        These strands of y are compared: "+", "-" or "+-".
    skip_masked : bool
        If true, no window that holds a lower-case letter is kept.
    backend : str
        This back end computes the views.
    shape : tuple of int
        These are the numbers of letters in x and in y, all records together.
    values : numpy.ndarray
        The dense matrix holds the dot products on the plus strand, of lower-case letters too.
    dots, segments, diagonals : Table
        These tables list the kept cells, the repeats that they form, and their count at each lag.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> matrix = gh.dot_matrix("GATTACA", "TTAC", window=3, strand="+")
    >>> matrix.shape
    (7, 4)
    >>> matrix.segments.x_start, matrix.segments.length
    (array([2]), array([4]))
    """

    truncation: float
    window: int
    stringency: int
    strands: str
    _x: Side
    _y: Side
    _backend: Backend
    skip_masked: bool = False

    @property
    def backend(self) -> str:
        """Return the name of the back end that computes the views."""
        return self._backend.name

    @property
    def shape(self) -> tuple[int, int]:
        """Return the numbers of letters in x and in y, all records together."""
        return len(self._x), len(self._y)

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """Return the dense matrix of dot products on the plus strand, indexed by x and y.

        For CuPy profiles it is a CuPy array, on their GPU.
        """
        values = dotplot_job(self).dot_products()
        if isinstance(values, np.ndarray):
            values.flags.writeable = False
        return values

    @cached_property
    def dots(self) -> Table:
        """Return where each kept window starts, as ``x y strand x_position y_position``."""
        expected = dotplot_job(self).expected_rows("dots", self.strands[0])
        way_out = "raise the window or use density()"
        require_memory(expected * 48, f"some {expected:,.0f} dots", way_out)
        return self._whole("dots", 48)

    @cached_property
    def segments(self) -> Table:
        """Return the repeats, as ``x y strand x_start x_end y_start y_end length dots identity``.

        When a sequence is set against itself, each repeat is listed once, and the main diagonal
        is left out.
        """
        return self._whole("segments", 128)

    @cached_property
    def diagonals(self) -> Table:
        """Return each diagonal's count, as ``x y strand lag windows dots expected zscore``.

        The lag is where y starts on x, as in `correlate`.
        """
        return self._whole("diagonals", 96)

    def density(self, shape: tuple[int, int], *, strand: str = "+") -> NDArray[np.int64]:
        """Count the kept cells of one strand in a grid of pixels.

        Parameters
        ----------
        shape : tuple of int
            The grid has this many pixels along x and along y, from 1 to 16,384 each.
        strand : {"+", "-"}, default "+"
            The cells of this strand of y are counted.

        Returns
        -------
        numpy.ndarray of int
            The counts have the given shape.

        Examples
        --------
        >>> import gpuhyper as gh
        >>> gh.dot_matrix("AACC", "AACG").density((2, 2))
        array([[4, 0],
               [0, 2]])
        """
        if strands_of(strand) != strand:
            raise UsageError("a density is of one strand; give + or -")
        size = [whole_number("shape", side, 1, 1 << 14) for side in shape]
        with notebook_bar("comparing", " cells", lambda: len(self._x) * len(self._y)) as bar:
            return dotplot_job(self).density(size[0], size[1], strand, progress=bar)

    def _whole(self, view: str, bytes_per_row: int) -> Table:
        parts, rows = [], 0
        job = dotplot_job(self)
        with notebook_bar("comparing", " cells", lambda: job.cells) as bar:
            for part in job.tables(view, bar):
                parts.append(part)
                rows += len(part)
                require_memory(rows * bytes_per_row, f"the table of {view}", "raise the window")
        return Table.concatenate(parts)

    def __repr__(self) -> str:
        settings = f"truncation {self.truncation:g}, {self.stringency} of {self.window}"
        settings += ", lower case skipped" * self.skip_masked
        return f"DotMatrix({len(self._x):,} x {len(self._y):,}, {settings}, {self.backend})"

    def __getstate__(self) -> dict[str, Any]:
        """Return a state that names no private class, and leaves out the views computed so far."""
        backend = self._backend
        return {name: getattr(self, name) for name in _SETTINGS} | {
            "x": _side_state(self._x),
            "y": None if self._y is self._x else _side_state(self._y),
            "backend": backend.name,
            "threads": backend.threads,
            "devices": backend.devices,
            "cross_check": backend.sampler is not None,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        from gpuhyper.execution.cross_check.sampling import Sampler  # most runs never need it

        x = Side(**state["x"])
        y = x if state["y"] is None else Side(**state["y"])
        sampler = Sampler() if state["cross_check"] else None
        backend = Backend(state["backend"], state["threads"], state["devices"], sampler)
        # Older pickles lack `skip_masked`, which then has its default.
        settings = {name: state[name] for name in _SETTINGS if name in state}
        self.__dict__.update(settings, _x=x, _y=y, _backend=backend)


def _side_state(side: Side) -> dict[str, Any]:
    return vars(side) | {"profile": profile_on_host(side.profile)}


def dotplot_job(matrix: DotMatrix) -> DotplotJob:
    """Return the job that computes the views of a dot matrix, which the plots use too."""
    settings = matrix.truncation, matrix.window, matrix.stringency, matrix.strands
    return DotplotJob(matrix._x, matrix._y, *settings, matrix._backend, matrix.skip_masked)


def dot_matrix(
    x: SequencesLike,
    y: SequencesLike | None = None,
    *,
    truncation: float = 1,
    window: int | None = None,
    stringency: int | None = None,
    strand: str = "both",
    skip_masked: bool = False,
    backend: str = "auto",
    threads: int | None = None,
    device: DeviceLike = None,
    cross_check: bool = False,
) -> DotMatrix:
    """Compare x with y, or with itself, cell by cell.

    Parameters
    ----------
    x : sequences or (n, 4) array
        Give letters, a path, records, a list or mapping of these, or a profile in the order
        A, T, G, C.
    y : sequences or (n, 4) array, default None
        It is given as x is. Without it, x is compared with itself.
    truncation : float, default 1
        A cell is a dot if its dot product is at least this.
    window : int, default None
        A cell is judged by this many cells from there down the diagonal, 10,000 at most. Without
        it, the window and the stringency both follow from the lengths.
    stringency : int, default None
        A cell is kept if at least this many cells of its window are dots. With only a window, all
        of them must be.
    strand : {"both", "+", "-"}, default "both"
        These strands of y are compared with x.
    skip_masked : bool, default False
        If true, no window that holds a lower-case letter of x or of y is kept. The default
        stringency and what is expected by chance then follow from the upper-case letters.
    ...
        The other parameters are those of `correlate`.

    Returns
    -------
    DotMatrix
        Its dots, segments, diagonals and density are computed when asked for.

    References
    ----------
    Shu and Ouw (2004), Pairwise alignment of the DNA sequence using hypercomplex number
    representation. Bulletin of Mathematical Biology 66:1423.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> len(gh.dot_matrix("TGRBWBHKMWCY", "SYAGMWDSHVRK", truncation=0.5, strand="+").dots)
    24
    """
    request = Request(backend, threads, device, cross_check).for_arrays(x, y)
    options = DotplotOptions(truncation, window, stringency, strand, skip_masked)
    job = DotplotJob.of(*sides_of(x, y, options.skip_masked), options, request)
    settings = job.truncation, job.window, job.stringency, job.strands
    return DotMatrix(*settings, job.x, job.y, job.backend, job.skip_masked)
