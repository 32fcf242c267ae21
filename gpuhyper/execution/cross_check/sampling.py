"""Choose the calls to check, and compare their results."""

import itertools
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import Any

import numpy as np

from gpuhyper.core.errors import BackendError

SIDE = 4000  # of a matrix


class Sampler:
    """A sampler decides which calls to check, and counts the samples that agreed."""

    def __init__(self) -> None:
        self.agreed = 0
        self._calls: dict[str, Iterator[int]] = {}

    def random(self, what: str) -> np.random.Generator | None:
        """Return a source of random choices if this call is to be checked, and else None."""
        call = next(self._calls.setdefault(what, itertools.count(1)))
        return np.random.default_rng(call) if call & (call - 1) == 0 else None

    def compare(self, what: str, ours: Iterable[Any], reference: Iterable[Any]) -> None:
        """Count one sample if two sequences of arrays are equal, and else raise `BackendError`."""
        require_equal(what, ours, reference)
        self.agreed += 1


def require_equal(what: str, ours: Iterable[Any], reference: Iterable[Any]) -> None:
    if not all(itertools.starmap(np.array_equal, zip(ours, reference, strict=True))):
        raise BackendError(
            f"the cross-check failed: {what} differ from the reference's; do not trust "
            "this run; 'gpuhyper verify' looks for a small case to report"
        )


class Checked:
    def __init__(self, module: ModuleType, sampler: Sampler) -> None:
        self._module, self._sampler = module, sampler

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)
