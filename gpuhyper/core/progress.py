"""How work reports that it has advanced."""

from collections.abc import Callable

Progress = Callable[[int], object]
