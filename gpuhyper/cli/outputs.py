"""Where a command's results go: the flags, the checks before any work, and the writing."""

import os
import stat
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from gpuhyper.cli.common import Decorator, together
from gpuhyper.cli.pictures import plot_option
from gpuhyper.core.errors import GpuhyperError, UsageError
from gpuhyper.io.write.files import refuse_folder
from gpuhyper.io.write.formats import Rendered, format_for, in_slices, write_output
from gpuhyper.io.write.tsv import TSV
from gpuhyper.model.table import Table

output_option = click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="Write here, compressed if it ends in .gz, .bz2, .xz or .zst.",
)


def format_option(choices: Collection[str]) -> Decorator:
    text = f"Default: by the ending of -o, or else {next(iter(choices))}."
    return click.option("--format", "form", type=click.Choice(list(choices)), help=text)


def output_options(formats: Collection[str], plot: str | None = None) -> Decorator:
    """Declare --format, -o and, if there is a text for its help, --plot."""
    return together(format_option(formats), *([plot_option(plot)] if plot else []), output_option)


def _identity(path: str, stream: int) -> tuple[int, int] | None:
    """Return what tells a regular file from all others; "-" is the file behind the stream."""
    try:
        status = os.fstat(stream) if path == "-" else os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def check_files(inputs: Iterable[str | None], output: str | None = None, *more: str | None) -> None:
    """Refuse, before any work is done, outputs that are folders or would replace another file."""
    named, written = list(filter(None, inputs)), list(filter(None, (output, *more)))
    if named.count("-") > 1:
        raise UsageError("standard input ('-') can be read only once")
    if len(set(map(os.path.realpath, written))) < len(written):
        raise UsageError(f"{written[0]} is named as two outputs; give each a file")
    read = {_identity(path, 0) for path in named} - {None}
    for path in written if output else ["-", *written]:
        refuse_folder(path)
        if _identity(path, 1) in read:
            label = "standard output" if path == "-" else path
            raise UsageError(f"{label} is both an input and the output; name another output")


@dataclass(frozen=True)
class Outputs:
    """The files that -o, --plot and --report name, and the format of the first."""

    path: str | None  # None is standard output
    plot: str | None
    report: str | None
    form: str

    @classmethod
    def taken_from(
        cls,
        flags: dict[str, Any],
        formats: Collection[str],
        inputs: Iterable[str | None],
        opens_late: bool = False,
    ) -> "Outputs":
        """Remove the outputs from a command's flags, and check them against its inputs.

        For a command that opens them only after its work, check now that their folders exist.
        """
        path, plot, report = (flags.pop(name, None) for name in ("output", "plot", "report"))
        check_files(inputs, path, report, plot)
        for late in filter(None, (path, plot) if opens_late else ()):
            if not Path(late).parent.is_dir():
                raise GpuhyperError(f"{late}: cannot be written, since there is no such folder")
        return cls(path, plot, report, format_for(flags.pop("form", None), path, formats))

    def require_format(self, writer: str, formats: Collection[str]) -> None:
        if self.form not in formats:
            raise UsageError(f"{writer} writes {' or '.join(formats)}, not {self.form}")

    def write(self, batches: Iterable[Rendered], threads: int = 1) -> int:
        """Write the batches as they come, and return the number of rows."""
        return write_output(self.path, batches, threads)

    def write_tsv(self, tables: Iterable[Table]) -> int:
        return self.write(map(TSV, in_slices(tables)))

    def write_result_of(self, work: Callable[[], Rendered]) -> int:
        """Open the output before the work is done, so as to fail early."""
        return self.write(work() for _ in range(1))
