"""Whether the time of a scan of regions follows the regions, or the genome."""

import subprocess
from functools import partial
from pathlib import Path

import pyarrow.csv

from bench import common
from bench.common import MBP, need_tool, seconds, verdict
from bench.scan_answers import WrongAnswerError
from bench.scan_inputs import PEAK_LETTERS, REGIONS, Inputs, Query

GENOMES = {"1 Gbp": 1000 * MBP, "100 Mbp": 100 * MBP}
MOST_GROWTH = 1.5  # of the time, for ten times the genome


def _fetch(command: list[object], output: Path) -> None:
    with output.open("wb") as file:
        subprocess.run([str(word) for word in command], stdout=file, check=True)


def _require_sites_of(query: Query, fetched: Path, table: Path) -> None:
    """Our table must hold the sites of the records that bedtools cut, named as chr1:0-500."""
    hits = query.scanner(threads=1).scan(fetched)
    places = [name.replace("-", ":").split(":") for name in hits.sequence]
    expected = [
        (name, int(offset) + start + 1, strand, site)
        for (name, offset, _), start, strand, site in zip(
            places, hits.start.tolist(), hits.strand, hits.site, strict=True
        )
    ]
    rows = pyarrow.csv.read_csv(table, parse_options=pyarrow.csv.ParseOptions(delimiter="\t"))
    columns = (rows[name].to_pylist() for name in ("sequence", "start", "strand", "site"))
    if list(zip(*columns, strict=True)) != expected:
        raise WrongAnswerError(f"{table.name}: these are not the sites in bedtools' records")


def regions(inputs: Inputs) -> None:
    common.heading(
        f"scan regions: one motif in {REGIONS:,} regions of {PEAK_LETTERS} letters, p = 1e-3, "
        "one thread, warm"
    )
    bedtools, samtools = need_tool("bedtools"), need_tool("samtools")
    query, scratch = inputs.query("ctcf", 1e-3), inputs.scratch
    for size, letters in GENOMES.items():
        places = inputs.regions(letters)
        bed, listed = scratch / f"{size}.bed", scratch / f"{size}.txt"
        bed.write_text("".join(f"{name}\t{start}\t{end}\n" for name, start, end in places))
        listed.write_text("".join(f"{name}:{start + 1}-{end}\n" for name, start, end in places))
    for form in ("plain", "bgzip", "2bit"):
        works = {}
        for size, letters in GENOMES.items():
            genome, bed = inputs.indexed_genome(letters, form), scratch / f"{size}.bed"
            arguments = [*query.arguments(genome, scratch / f"{size}.tsv"), "--regions", bed]
            works[f"{form}, {size}"] = partial(common.run_command, arguments)
            if form == "plain":  # some builds of bedtools misread bgzip
                getfasta = [bedtools, "getfasta", "-fi", genome, "-bed", bed]
                fetched = scratch / f"{size}.fa"
                works[f"  bedtools getfasta, {size}"] = partial(_fetch, getfasta, fetched)
            if form != "2bit":
                faidx = [samtools, "faidx", genome, "-r", scratch / f"{size}.txt"]
                works[f"  samtools faidx, {size}"] = partial(_fetch, faidx, scratch / "fetched.fa")
        times = dict(zip(works, common.side_by_side(list(works.values()), 3), strict=True))
        for size in GENOMES:
            _require_sites_of(query, scratch / f"{size}.fa", scratch / f"{size}.tsv")
        for what, elapsed in times.items():
            is_ours = what.startswith(form)
            seconds(what, elapsed, "the sites in bedtools' records" if is_ours else "only fetches")
        large, small = (times[f"{form}, {size}"] for size in GENOMES)
        verdict(f"{form}: for ten times the genome", large / small, MOST_GROWTH, at_most=True)
