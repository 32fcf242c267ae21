"""The optional dependencies are imported only when they are needed."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from gpuhyper.core.errors import GpuhyperError

# Type checkers see the real classes. At run time these stand for them, so that annotations resolve.
if TYPE_CHECKING:
    from anndata import AnnData as AnnData
    from distributed import Client as Client
    from pandas import DataFrame as DataFrame
    from pyarrow import Table as ArrowTable
else:
    AnnData, Client, DataFrame, ArrowTable = (
        type(name, (), {}) for name in ("AnnData", "Client", "DataFrame", "ArrowTable")
    )


def optional_module(name: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise GpuhyperError(
            f"this needs {name}; install it, or install gpuhyper with the extra [{extra}]"
        ) from error
