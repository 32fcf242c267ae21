"""The GPU's trial, which `gpuhyper` hands in since `execution/` may not import `verify/`."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Timing(NamedTuple):
    """A GPU's time on the host and on the device, for each second of the cpu on one thread."""

    host: float
    device: float


# A GPU must pass its trial before `auto` trusts it with an operation, and that runs the operations.
TRIALS: list[Callable[[Any, str], Timing]] = []
