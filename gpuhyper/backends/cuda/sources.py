"""Read the kernels' source, and what it declares: signatures, block sizes and variants."""

import functools
import itertools
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_PACKAGE = Path(__file__).parents[2]
# The wheel has the folder inside the package, and a checkout beside it.
FOLDER = _PACKAGE / "kernels" if (_PACKAGE / "kernels").is_dir() else _PACKAGE.parent / "kernels"

_TYPES = {f"{kind}{8 * size}": np.dtype(f"{kind}{size}") for kind in "ui" for size in (1, 2, 4, 8)}
_TYPES |= {"f32": np.dtype("f4"), "f64": np.dtype("f8"), "double2": np.dtype("c16")}
_KERNEL = re.compile(r'extern "C" __global__ void __launch_bounds__\((\w+).*?\) (\w+)\(([^)]*)\)')
_PARAMETER = re.compile(r"\s*(?:const )?(\w+)(\*?)(?: __restrict__)? (\w+)\s*")

Variant = tuple[tuple[str, int], ...]  # macros and their values, in alphabetical order


class Parameter(NamedTuple):
    name: str
    dtype: np.dtype[Any]
    is_pointer: bool


class Signature(NamedTuple):
    threads: int  # of a block: each kernel is written for one size
    parameters: tuple[Parameter, ...]


def files() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.cu"))


@functools.cache
def source(file: str) -> str:
    """Return a kernel file's source with its headers pasted in.

    CuPy's cache would not notice a change to an included header.
    """
    seen: set[str] = set()

    def expanded(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = (FOLDER / name).read_text(encoding="utf-8").replace("#pragma once\n", "")
        return re.sub(r'^#include "(.+)"$', lambda found: expanded(found[1]), text, flags=re.M)

    return expanded(f"{file}.cu")


@functools.cache
def constant(file: str, name: str) -> int:
    """Return the value of a ``constexpr int`` that is a plain number, so it is stated only once."""
    (value,) = re.findall(rf"constexpr int [^;]*\b{name} = (\d+)[,;]", source(file))
    return int(value)


@functools.cache
def signatures(file: str) -> dict[str, Signature]:
    found = {}
    for threads, name, text in _KERNEL.findall(re.sub(r"//.*", "", source(file))):
        parameters = []
        for declaration in text.split(","):
            parts = _PARAMETER.fullmatch(declaration)
            assert parts, f"{file}.cu: cannot read the parameter {declaration!r}"
            parameters.append(Parameter(parts[3], _TYPES[parts[1]], bool(parts[2])))
        found[name] = Signature(constant(file, threads), tuple(parameters))
    return found


@functools.cache
def signature(kernel: str) -> Signature:
    file, name = kernel.split(".")
    return signatures(file)[name]


@functools.cache
def variants(file: str) -> list[Variant]:
    """Return every combination of the values in the file's ``// variants: NAME=1,2 B=0,1`` line."""
    declared = " ".join(re.findall(r"^// variants: (.*)$", source(file), re.M))
    macros = sorted(re.findall(r"(\w+)=(\S+)", declared))
    choices = [[(name, int(value)) for value in values.split(",")] for name, values in macros]
    return list(itertools.product(*choices))


def compiler_options(variant: Variant) -> tuple[str, ...]:
    return "--std=c++17", *(f"-D{name}={value}" for name, value in variant)
