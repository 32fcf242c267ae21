"""``gpuhyper fimo``: the scan under FIMO's flags, defaults and output."""

import contextlib
import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from gpuhyper.cli import common
from gpuhyper.cli.scan import motif_format_option
from gpuhyper.core.errors import LOGGER, GpuhyperError, UsageError
from gpuhyper.core.version import __version__
from gpuhyper.execution.choice import Request
from gpuhyper.execution.threads import ordered_map
from gpuhyper.io.inputs import as_motifs, motifs_from_argument, sequences_from_arguments
from gpuhyper.io.write.files import whole_file, write_errors
from gpuhyper.io.write.fimo import HEADER, FimoFormats
from gpuhyper.io.write.formats import Format, write_output
from gpuhyper.io.write.gff3 import gff_header
from gpuhyper.model.table import Table
from gpuhyper.operations.fimo.job import fimo_job
from gpuhyper.operations.fimo.sorting import sorted_hits
from gpuhyper.operations.scan.job import ScanJob
from gpuhyper.operations.scan.options import DEFAULT_PVALUE, ScanOptions

_LACKING = ("alpha", "psp", "prior-dist", "best-site")
_FOOTER = f"\n# gpuhyper fimo {__version__}: FIMO's table, with q-values at pi0 = 1\n".encode()


def _option(name: str, *aliases: str, **settings: Any) -> common.Decorator:
    """Declare one of FIMO's flags, which it takes with one dash too."""
    spellings = [dashes + word for word in (name, *aliases) for dashes in ("--", "-")]
    return click.option(*spellings, name.replace("-", "_"), **settings)


def _refuse(_context: click.Context, option: click.Parameter, value: Any) -> None:
    if value:
        raise UsageError(f"FIMO's {option.opts[0]} is not supported")


@contextlib.contextmanager
def _folder(path: Path, may_exist: bool) -> Iterator[None]:
    """Make the output folder, and remove a new one again if the run fails."""
    if path.exists() and not may_exist:
        raise GpuhyperError(f"{path}: exists already; --oc writes into it all the same")
    is_new = not path.exists()
    with write_errors(path):
        path.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        if is_new:
            with contextlib.suppress(OSError):
                path.rmdir()
        raise


def _numbered(tables: Iterable[Table]) -> Iterator[tuple[Any, int]]:
    before = 0
    for table in tables:
        yield table, before
        before += len(table)


def _write_folder(job: ScanJob, folder: Path, formats: FimoFormats, most: float | None) -> int:
    tables = (
        hits if most is None else hits[hits.qvalue <= most] for hits in sorted_hits(job, folder)
    )

    def render(_: object, part: tuple[Any, int]) -> tuple[bytes, bytes, int]:
        return formats.tsv(part[0]), formats.gff(*part), len(part[0])

    rows = 0
    with whole_file(folder / "fimo.tsv") as tsv, whole_file(folder / "fimo.gff") as gff:
        tsv.write(HEADER)
        gff.write(gff_header(None))
        for lines, features, count in ordered_map(render, _numbered(tables), job.backend.workers()):
            tsv.write(lines)
            gff.write(features)
            rows += count
        tsv.write(_FOOTER)
        tsv.flush()  # so that a full disk shows before either file takes its name
    return rows


@click.command("fimo")
@click.argument("motifs")
@click.argument("sequences")
@_option("thresh", type=float, default=DEFAULT_PVALUE, help="The highest p-value (1e-4).")
@_option("qv-thresh", is_flag=True, help="Apply --thresh to q-values.")
@_option("no-qvalue", is_flag=True, help="Leave the q-values out.")
@_option(
    "bfile",
    "bgfile",
    default="--nrdb--",
    metavar="FILE",
    help="A Markov background file, --uniform--, --motif-- or --nrdb-- (default).",
)
@_option("motif", multiple=True, metavar="ID", help="Use only this motif; repeatable.")
@_option("motif-pseudo", type=float, default=0.1, help="The pseudocount (0.1).")
@_option("norc", is_flag=True, help="Scan the given strand only.")
@_option("max-strand", is_flag=True, help="Where both strands match, keep the better.")
@_option("text", is_flag=True, help="Stream the table to standard output, unsorted, with no q.")
@_option("skip-matched-sequence", is_flag=True, help="Like --text, and leave the sites out.")
@_option("o", metavar="DIR", help="Write into this new folder.")
@_option("oc", metavar="DIR", help="Write into this folder, new or not (fimo_out).")
@_option("parse-genomic-coord", is_flag=True, expose_value=False, help="The default.")
@_option("no-pgc", is_flag=True, help="Do not read chr:start-end in names as coordinates.")
@_option("verbosity", type=click.IntRange(1, 5), default=2, help="1 prints only errors.")
@_option("max-stored-scores", type=float, expose_value=False, help="Ignored: no hit is dropped.")
@common.together(
    *(
        _option(
            name, is_flag=True, hidden=True, expose_value=False, is_eager=True, callback=_refuse
        )
        for name in _LACKING
    )
)
@motif_format_option
@common.backend_options
def command(motifs: str, sequences: str, **flags: Any) -> None:
    """Scan as FIMO does: its flags, its defaults and its files fimo.tsv and fimo.gff."""
    is_text = flags["text"] or flags["skip_matched_sequence"]
    if flags["qv_thresh"] and (is_text or flags["no_qvalue"]):
        raise UsageError("--qv-thresh needs q-values, which --text and --no-qvalue leave out")
    if flags["o"] and flags["oc"]:
        raise UsageError("give only one of --o and --oc")
    if flags["verbosity"] == 1:
        LOGGER.setLevel(logging.ERROR)
    common.check_files([motifs, sequences, flags["bfile"]])
    options = ScanOptions(
        pvalue=flags["thresh"],
        kind="log-odds",
        strand="+" if flags["norc"] else "both",
        ambiguous="skip",
        pseudocount=flags["motif_pseudo"],
        max_strand=flags["max_strand"],
    )
    request = Request(*(flags[name] for name in ("backend", "threads", "device", "cross_check")))
    chosen = as_motifs(motifs_from_argument(motifs, flags["motif_format"]), flags["motif"])
    with_qvalues = not is_text and not flags["no_qvalue"]
    formats = FimoFormats(
        chosen, not flags["no_pgc"], with_qvalues, not flags["skip_matched_sequence"]
    )
    with common.watched(sequences_from_arguments([sequences])) as watched:
        job = fimo_job(chosen, watched, options, flags["bfile"], request, flags["qv_thresh"])
        if is_text:
            results = job.results(Format(lambda _: HEADER, formats.tsv))
            rows = write_output(None, (batch for batch, _ in results))
        else:
            folder = Path(flags["o"] or flags["oc"] or "fimo_out")
            with _folder(folder, may_exist=not flags["o"]):
                most = flags["thresh"] if flags["qv_thresh"] else None
                rows = _write_folder(job, folder, formats, most)
    common.summarise(rows, "site", job.backend)
