"""Under `auto`, what a GPU has no room for even in parts is done by the cpu back end."""

from types import ModuleType
from typing import Any

from gpuhyper.backends.cuda.devices import DeviceMemoryError
from gpuhyper.core.errors import note_once
from gpuhyper.execution.backend import FELL_BACK

_ON_HOST = ("align_similar",)  # a narrow band fills one block of a GPU, which a core outruns


class WithFallback:
    def __init__(self, cuda: ModuleType, cpu: ModuleType) -> None:
        self._cuda, self._cpu = cuda, cpu

    def __getattr__(self, name: str) -> Any:
        if name in _ON_HOST:
            return getattr(self._cpu, name)
        if not callable(on_gpu := getattr(self._cuda, name)):
            return on_gpu

        def call(*arguments: Any) -> Any:
            try:
                return on_gpu(*arguments)
            except DeviceMemoryError:
                note_once(FELL_BACK)
            return getattr(self._cpu, name)(*arguments)

        return call
