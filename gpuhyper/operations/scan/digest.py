"""Digest all that decides a scan's output, so that only the same scan is resumed.

It is made from what the user gave, not from anything prepared, and leaves out options at their
defaults, so that a later release with more options gets the same digest.
"""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

from gpuhyper.io.sequences import described
from gpuhyper.operations.scan.job import ScanJob
from gpuhyper.operations.scan.options import ScanOptions


def digest_of(job: ScanJob, form: str, regions: str | None) -> str:
    plan, defaults = job.engine.plan, asdict(ScanOptions())
    options = {
        name: value for name, value in asdict(plan.options).items() if value != defaults[name]
    }
    options.pop("method", None)  # it changes no hit
    facts = {
        "motifs": [(m.id, m.name, m.kind, m.nsites, m.matrix.tolist()) for m in plan.motifs],
        "backgrounds": list(plan.backgrounds),
        "options": options,
        "format": form,
        "regions": regions and hashlib.sha256(Path(regions).read_bytes()).hexdigest(),
        "sequences": described(job.sequences),
    }
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()
