"""One whole sequence with its name."""

from dataclasses import dataclass, field

from gpuhyper.core.alphabet import Codes, letters_of


@dataclass(frozen=True, eq=False, slots=True)
class Record:
    """One whole sequence. It has a `name` and a length, and ``str(record)`` gives its letters."""

    name: str
    codes: Codes = field(repr=False)
    marked: Codes | None = field(default=None, repr=False)  # with the MASKED bit, if any has it

    def __len__(self) -> int:
        return len(self.codes)

    def __str__(self) -> str:
        return letters_of(self.codes)
