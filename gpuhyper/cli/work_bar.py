"""A progress bar for the cells that the back ends report, from whatever thread does them."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from gpuhyper.core.progress import counting

Item = TypeVar("Item")

DELAY_SECONDS = 0.3
REDRAW_SECONDS = 0.1

_WITH_TOTAL = "{l_bar}{bar}| {n_fmt}/{total_fmt}{unit} [{elapsed}<{remaining}, {rate_fmt}]"


class WorkBar:
    def __init__(self, total: Callable[[], int | None], display: Any = None) -> None:
        self._total, self._display = total, display
        self._lock = threading.Lock()
        self._is_hidden, self._unshown = False, 0

    def advance(self, cells: int) -> None:
        with self._lock:
            self._unshown += cells
            if not self._is_hidden:
                self._display.total = self._total()
                self._display.bar_format = _WITH_TOTAL if self._display.total else None
                self._display.update(self._unshown)
                self._unshown = 0

    def _hide(self) -> None:
        with self._lock:
            if not self._is_hidden:
                self._display.clear()
            self._is_hidden = True

    def between(self, results: Iterable[Item], output: str | None, form: str) -> Iterable[Item]:
        """Pass the results on, and keep the bar clear of their text if that goes to a terminal."""
        is_on_screen = output in (None, "-") and sys.stdout is not None and sys.stdout.isatty()
        if self._display is None or not is_on_screen:
            return results
        if form != "json":
            return self._taking_turns(results)
        held = list(results)  # JSON leaves its lines open, and the bar would overwrite them
        self._hide()
        return held

    def _taking_turns(self, results: Iterable[Item]) -> Iterator[Item]:
        for result in results:
            self._hide()
            yield result
            sys.stdout.flush()
            self._is_hidden = False
        self._hide()


@contextmanager
def work_bar(label: str, total: Callable[[], int | None]) -> Iterator[WorkBar]:
    """Count the work inside on a bar, if on a terminal. The total may be learnt on the way."""
    if not sys.stderr.isatty():
        yield WorkBar(total)
        return
    from tqdm import tqdm

    # Steps differ in size, and threads report in bursts: so check the clock at each, and average.
    pace = {"miniters": 1, "smoothing": 0.05, "delay": DELAY_SECONDS, "mininterval": REDRAW_SECONDS}
    # With room for the echo of Ctrl-C, which would else wrap and leave the bar behind.
    width = max(os.get_terminal_size(sys.stderr.fileno()).columns - 3, 0) or None
    with tqdm(
        desc=label, unit=" cells", unit_scale=True, leave=False, ncols=width, **pace
    ) as display:
        bar = WorkBar(total, display)
        with counting(bar.advance):
            yield bar
