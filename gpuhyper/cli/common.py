"""The flags, progress bars and last message that several commands share."""

import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from gpuhyper.core.checks import METHODS, STRANDS
from gpuhyper.core.errors import LOGGER, counted
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import NAMES
from gpuhyper.io.sequences import Sequences, only_files, with_progress
from gpuhyper.model.regions import Regions

Command = Callable[..., None]
Decorator = Callable[[Command], Command]


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def flag(name: str, text: str) -> Decorator:
    return click.option(name, is_flag=True, help=text)


def option(usage: str, kind: Any, text: str | None = None, **more: Any) -> Decorator:
    """Declare a flag that takes a value, spelled as its help shows it: "--top" or "--lag L"."""
    name, _, metavar = usage.partition(" ")
    more.setdefault("show_default", True)
    return click.option(name, type=kind, metavar=metavar or None, help=text, **more)


def choice(name: str, choices: Collection[str], text: str, default: str | None = None) -> Decorator:
    return option(name, click.Choice(list(choices)), text, default=default)


def strand_option(default: str) -> Decorator:
    return choice("--strand", STRANDS, "The strands to use.", default)


debug_option = click.option(
    "--debug", is_flag=True, expose_value=False, help="Show the traceback of an error."
)
method_option = choice("--method", METHODS, "How to correlate; the results are the same.", "auto")
backend_options = together(
    choice("--backend", ("auto", *NAMES), "Where to compute.", "auto"),
    option("--threads N", int, "Default: every usable core."),
    option("--device N", str, "The GPU: a number, several as 0,1, or all."),
    flag("--cross-check", "Re-do a sample of the work on the reference, and fail if it differs."),
    debug_option,
)
cluster_options = together(
    option("--scheduler ADDRESS", str, "Run on this Dask cluster."), backend_options
)


def taken(kind: Any, flags: dict[str, Any]) -> Any:
    """Make a dataclass from the flags that are named as its fields, and remove those."""
    return kind(**{field.name: flags.pop(field.name) for field in fields(kind)})


@contextmanager
def progress_bar(total: int | None, unit: str) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances the bar, which shows only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=unit, unit_scale=True, leave=False, delay=0.3) as bar:
        yield bar.update


@contextmanager
def watched(
    sequences: Sequences, passes: int = 1, fetched: Regions | None = None
) -> Iterator[Sequences]:
    """Yield the sequences with a bar for so many passes over them and any regions fetched."""
    more = int((fetched.ends - fetched.starts).sum()) if fetched else 0
    paths = only_files(sequences)
    is_known = paths and all(map(Path.is_file, paths))
    total = passes * (more + sum(path.stat().st_size for path in paths)) if is_known else None
    with progress_bar(total, "B") as advance:
        yield with_progress(sequences, advance)


def summarise(rows: int, noun: str, backend: Backend, scheduler: str | None = None) -> None:
    checked = ""
    if backend.sampler and not scheduler:
        agreed = backend.sampler.agreed
        outcome = f"{counted(agreed, 'sample')}, no difference" if agreed else "nothing was checked"
        checked = f"; cross-check: {outcome}"
    where = f"the cluster at {scheduler}" if scheduler else f"the {backend.name} back end"
    LOGGER.info("%s on %s%s", counted(rows, noun), where, checked)
