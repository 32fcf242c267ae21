"""Regions in BED format."""

from collections.abc import Iterator

from gpuhyper.core.errors import InputError, quoted
from gpuhyper.io.read.streams import PathLike, label_of, read_lines
from gpuhyper.model.regions import Region


def _is_position(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) < 15


def read_bed(path: PathLike) -> Iterator[Region]:
    has_begun = False
    for number, line in enumerate(read_lines(path), 1):
        words = line.replace('"', " ").split()
        if len(words) == 1:  # saved by a spreadsheet
            words = words[0].split(";" if ";" in line else ",")
        if not any(words) or words[0].startswith("#") or words[0] in ("track", "browser"):
            continue
        if not has_begun and not any(word[:1].isdigit() for word in words[1:3]):
            continue  # a title, or the columns' names
        has_begun = True
        if (
            len(words) < 3
            or not all(map(_is_position, words[1:3]))
            or int(words[1]) > int(words[2])
        ):
            raise InputError(
                f"{label_of(path)}, line {number:,}: found {quoted(line)}; expected a sequence's "
                "name, a start and an end, as whole numbers with start <= end"
            )
        yield Region(words[0], int(words[1]), int(words[2]))
    if not has_begun:
        raise InputError(f"{label_of(path)}: holds no BED regions")
