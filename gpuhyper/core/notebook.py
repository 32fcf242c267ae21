"""A long call shows a progress bar in a notebook, and nowhere else."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from gpuhyper.core.progress import counting

DELAY_SECONDS = 1.0

Total = Callable[[], int | None]  # asked only once the bar shows, and may be learnt on the way

_NO_BAR = nullcontext()


def is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class NotebookBar:
    """Counts steps, and makes its display only if the work is long, since a widget takes time."""

    def __init__(self, label: str, unit: str, total: Total) -> None:
        self.label, self._unit, self._total = label, unit, total
        self._due, self._steps = time.monotonic() + DELAY_SECONDS, 0
        self._display: Any = None

    def __call__(self, steps: int) -> None:
        self._steps += steps
        if self._display is None and time.monotonic() >= self._due:
            tqdm = import_module("tqdm.auto" if find_spec("ipywidgets") else "tqdm").tqdm
            look = {"desc": self.label, "unit": self._unit, "unit_scale": self._steps > 999}
            self._display = tqdm(total=self._total(), initial=self._steps, leave=False, **look)
        elif self._display is not None:
            self._display.total, self._display.desc = self._total(), self.label
            self._display.update(steps)

    def close(self) -> None:
        if self._display is not None:
            self._display.close()


def notebook_bar(
    label: str, unit: str, total: Total = lambda: None
) -> AbstractContextManager[NotebookBar | None]:
    """Open a bar that is called with each number of steps done. Outside a notebook it is None."""
    return closing(NotebookBar(label, unit, total)) if is_in_notebook() else _NO_BAR


@contextmanager
def _counted_cells(label: str, total: Total) -> Iterator[None]:
    with closing(NotebookBar(label, " cells", total)) as bar, counting(bar):
        yield


def cells_in_notebook(label: str, total: Total) -> AbstractContextManager[None]:
    """Show the cells that the back ends report. Elsewhere this costs a small call nothing."""
    return _counted_cells(label, total) if is_in_notebook() else _NO_BAR
