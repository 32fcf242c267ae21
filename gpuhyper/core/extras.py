"""The optional dependencies, which are imported only when they are needed."""

import importlib
from types import ModuleType

from gpuhyper.core.errors import GpuhyperError


def optional_module(name: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise GpuhyperError(
            f"this needs {name}; install it, or install gpuhyper with the extra [{extra}]"
        ) from error
