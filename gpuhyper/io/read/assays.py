"""Sort a sheet's primers and probes into assays, by its headings, their names or their order."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from gpuhyper.core.alphabet import is_letters
from gpuhyper.core.errors import InputError, counted, note, quoted
from gpuhyper.io.read.motifs.cells import letters_in
from gpuhyper.io.read.motifs.labels import PRIMER_LETTERS
from gpuhyper.io.read.motifs.lines import SplitLine, first_few
from gpuhyper.io.read.motifs.lists import ListedPattern, PatternList
from gpuhyper.io.read.text import Line, LineError
from gpuhyper.model.patterns import Assay, Pattern

FORWARD, REVERSE, PROBE = ROLES = "forward", "reverse", "probe"

_WORDS = {
    FORWARD: "forward|forw?|fwd?|frw|sense|upstream|left",
    REVERSE: "reverse|rev|rvs?|anti-?sense|downstream|right",
    PROBE: "probe|prb|pro?|taq ?man|internal|hyb|sonde|reporter",
}
_LONG = "|".join(_WORDS.values())
_ROLE = re.compile("|".join(f"(?P<{role}>{_WORDS[role]}|{role[0]}p?)" for role in ROLES), re.I)
_APART = r"[\s_.:|/(\[-]"
_AFTER = (
    rf"{_APART}*(?:primer|oligo|seq(?:uence)?)?{_APART}*(?P<number>\d*)"
    rf"(?P<variant>{_APART}*(?:alt|v|mod)\w*|(?<=\d)[a-z]|(?<=\d[FR])-?[A-Za-z])?[)\]]?"
)
# The role stands last or first. A lone letter that is not set apart has to be a capital.
_NAMINGS = [
    re.compile(rf"(?P<stem>.*?)(?:^|{_APART}+)(?P<role>{_LONG}|[frp]p?){_AFTER}", re.I),
    re.compile(rf"(?P<role>{_LONG}|[frp])(?P<number>\d*)(?P<variant>){_APART}+(?P<stem>.+)", re.I),
    re.compile(
        rf"(?P<stem>.+?)(?P<role>(?i:forward|reverse|probe|fwd?|rev)|(?<=\d)[fr]|[FRP]){_AFTER}"
    ),
]
_IN_HEADING = re.compile(rf"(?<![a-z])(?:{_LONG}|[frp]p?)(?=primer|seq|[^a-z]|$)")
_ROLE_HEADING = re.compile(r"direction|orientation|role|type|description|function|f/r|side", re.I)
_ASSAY_HEADING = re.compile(r"assay|pair|set|amplicon(?! ?(size|length))|target|gene|locus", re.I)
_SIGNS = {"+": FORWARD, "-": REVERSE}
_STRAND = re.compile(r"[+-]|(anti-?)?sense", re.I)
_NO_PROBE = "SYBR"  # a dye, though its letters are IUPAC
_NAMES_SHOWN = 6


class _Oligo(NamedTuple):
    pattern: Pattern
    role: str | None
    stem: str  # its assay's name
    number: str = ""  # as in F1 and R1, which may be one pair of several
    is_variant: bool = False  # it is called an alternative


def pattern_of(entry: ListedPattern) -> Pattern:
    return Pattern(entry.title[0] if entry.title else entry.letters, entry.letters)


def _role_of(word: str) -> str | None:
    return found.lastgroup if (found := _ROLE.fullmatch(word)) else None


def _role_in(text: str) -> str | None:
    """Return the one role that a heading or a remark speaks of, as `Fwd primer (5'-3')` does."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    roles = set(map(_role_of, _IN_HEADING.findall(spaced)))
    return PROBE if PROBE in roles else roles.pop() if len(roles) == 1 else None


def _by_name(pattern: Pattern) -> _Oligo:
    """Read the role and the assay from a name such as `GAPDH_F2`."""
    for naming in _NAMINGS:
        if parts := naming.fullmatch(pattern.name):
            # In ARTIC's schemes, the numbers after LEFT and RIGHT count a side's alternatives.
            is_artic = parts["role"].lower() in ("left", "right")
            number = "" if is_artic else parts["number"]
            is_variant = is_artic or bool(parts["variant"])
            return _Oligo(pattern, _role_of(parts["role"]), parts["stem"], number, is_variant)
    return _Oligo(pattern, None, pattern.name)


def _column_headed(listing: PatternList, words: re.Pattern[str]) -> list[int]:
    taken = {entry.column for entry in listing.entries}
    headings = enumerate(listing.header.cells if listing.header else ())
    return [at for at, heading in headings if words.search(heading) and at not in taken]


def _role_column(
    listing: PatternList, rows: Sequence[SplitLine], named: Sequence[_Oligo]
) -> list[str | None] | None:
    """Return each row's role, if a column gives them all. A name counts for more than a strand."""
    headed = _column_headed(listing, _ROLE_HEADING) + _column_headed(listing, re.compile("trand"))
    for at in range(max(len(row.cells) for row in rows)):
        cells = [row.at(at) for row in rows]
        roles = [_role_of(cell) for cell in cells]
        if at in headed:
            roles = [_role_in(cell) or _SIGNS.get(cell) for cell in cells]
        if all(roles) and {FORWARD, REVERSE} <= set(roles):
            for row, (oligo, cell) in enumerate(zip(named, cells, strict=True)):
                if oligo.role == PROBE or (oligo.role and _STRAND.fullmatch(cell)):
                    roles[row] = oligo.role
            return roles
    return None


def _oligo_of_each_row(listing: PatternList) -> list[_Oligo]:
    entries, by_line = listing.entries, {row.line: row for row in listing.rows}
    oligos = [_by_name(pattern_of(entry)) for entry in entries]
    for at, entry in enumerate(entries):  # such as `>GAPDH forward primer`
        if not oligos[at].role and (role := _role_in(" ".join(entry.title[1:]))):
            whole = _by_name(Pattern(" ".join(entry.title), ""))
            is_titled = whole.role == role and entry.line not in by_line  # `>Flu A forward`
            stem = whole.stem if is_titled else oligos[at].stem
            oligos[at] = oligos[at]._replace(role=role, stem=stem)
        elif not oligos[at].stem:  # the name is only `Forward`
            oligos[at] = oligos[at]._replace(stem="".join(entry.title[1:2]))
    if not all(entry.line in by_line for entry in entries):
        return oligos
    rows = [by_line[entry.line] for entry in entries]
    if roles := _role_column(listing, rows, oligos):
        oligos = [
            oligo if oligo.role == role else _Oligo(oligo.pattern, role, oligo.pattern.name)
            for oligo, role in zip(oligos, roles, strict=True)
        ]
    for column in _column_headed(listing, _ASSAY_HEADING) if _unpaired(_paired(oligos)) else ():
        name, renamed = "", []
        for oligo, row in zip(oligos, rows, strict=True):
            name = row.at(column) or name  # a merged cell is saved in its first row alone
            renamed.append(oligo._replace(stem=name))
        if not _unpaired(_paired(renamed)):
            return renamed
    return oligos


def _shared_name(entries: Sequence[ListedPattern]) -> str:
    names = list(dict.fromkeys(entry.row_name for entry in entries if entry.row_name))
    stems = {_by_name(Pattern(name, "")).stem for name in names}
    return stems.pop() if len(names) > 1 and len(stems) == 1 and all(stems) else "/".join(names)


def assay_of(name: str, letters: Sequence[str]) -> Assay:
    """Return the assay of a forward and a reverse primer, and any probes."""
    first, second, *rest = (Pattern(text, text) for text in letters)
    return Assay(name, [first], [second], rest)


def _other_letters(listing: PatternList) -> list[ListedPattern]:
    """Return the cells that are surely letters, in the columns that were not taken."""
    taken = {entry.column for entry in listing.entries}
    return [
        ListedPattern(row.line, [], letters, column=at)
        for row in listing.rows
        for at, cell in enumerate(row.cells)
        if at not in taken and len(letters := letters_in(cell) or "") >= PRIMER_LETTERS
    ]


def _assay_of_each_row(listing: PatternList, label: str) -> list[Assay]:
    columns = sorted({entry.column for entry in listing.entries})
    header = listing.header or SplitLine(0, [])
    roles = {at: _role_in(header.at(at)) for at in columns}
    for entry in listing.entries if not any(roles.values()) else ():
        roles[entry.column] = roles[entry.column] or _by_name(Pattern(entry.row_name, "")).role
    if not {FORWARD, REVERSE} <= set(roles.values()):
        if len(columns) > len(ROLES):
            cause = f"has {len(columns)} columns of letters; head them forward, reverse and probe"
            raise LineError(listing.entries[0].line, cause)
        free = [role for role in ROLES if role not in roles.values()]
        roles = {at: role or free.pop(0) for at, role in roles.items()}
        order = ", ".join(f"{at + 1} as {role}" for at, role in roles.items())
        note(f"no headings say which primer is which, so took column {order}")
    others = _other_letters(listing)
    roles |= {e.column: PROBE if _role_in(header.at(e.column)) == PROBE else None for e in others}
    if spare := [quoted(header.at(at) or str(at + 1)) for at, role in roles.items() if not role]:
        note(f"{label}: left out the letters in column {', '.join(spare)}; head a probe's 'probe'")
    oligos = [e for e in listing.entries + others if e.letters.upper() != _NO_PROBE]
    assays = []
    for _, group in groupby(sorted(oligos, key=attrgetter("line")), attrgetter("line")):
        entries = list(group)
        sides = ([pattern_of(e) for e in entries if roles[e.column] == role] for role in ROLES)
        assays.append(Assay(_shared_name(entries), *sides))
    return assays


def _numbered_apart(oligos: list[_Oligo]) -> list[list[_Oligo]]:
    """Part F1 and R1 from F2 and R2, if every primer has such a partner."""
    forward, reverse = ({o.number for o in oligos if o.role == role} for role in ROLES[:2])
    if forward != reverse or len(forward) < 2:
        return [oligos]
    return [
        [
            oligo._replace(stem="_".join(filter(None, [oligo.stem, number])))
            for oligo in oligos
            if oligo.number == number or (oligo.role == PROBE and oligo.number not in forward)
        ]
        for number in dict.fromkeys(oligo.number for oligo in oligos if oligo.role == FORWARD)
    ]


def _is_paired(oligos: Iterable[_Oligo]) -> bool:
    return {FORWARD, REVERSE} <= {oligo.role for oligo in oligos}


def _paired(oligos: list[_Oligo]) -> list[list[_Oligo]]:
    """Group the oligos by their assays. A group may lack a side."""
    groups, by_position = defaultdict(list), defaultdict(list)
    for oligo in oligos:
        groups[oligo.stem.casefold() if oligo.role else None].append(oligo)
    # Primers such as 515F and 806R are named by their positions, so only the rest has to agree.
    for stem, members in list(groups.items()):
        is_numbered = all(o.pattern.name[: len(o.stem) + 1][-1].isalpha() for o in members)
        if stem and stem[-1].isdigit() and is_numbered and not _is_paired(members):
            by_position[stem.rstrip("0123456789")].append(stem)
    for stems in by_position.values():
        members = [oligo for stem in stems for oligo in groups[stem]]
        roles = Counter(oligo.role for oligo in members)
        if roles[FORWARD] == roles[REVERSE] == 1:
            name = "/".join(o.pattern.name for o in members if o.role != PROBE)
            groups[stems[0]] = [oligo._replace(stem=name) for oligo in members]
            for stem in stems[1:]:
                del groups[stem]
    return [part for members in groups.values() for part in _numbered_apart(members)]


def _unpaired(groups: list[list[_Oligo]]) -> list[Pattern]:
    return [oligo.pattern for group in groups if not _is_paired(group) for oligo in group]


def _refuse_unpaired(patterns: Sequence[Pattern], label: str) -> None:
    if patterns:
        names = first_few([quoted(pattern.name) for pattern in patterns], _NAMES_SHOWN)
        advice = "name an assay's primers X_F and X_R and its probe X_P, or give them in one row"
        raise InputError(f"{label}: cannot pair {names}; {advice}")


def _assays_of_oligos(oligos: list[_Oligo], label: str) -> list[Assay]:
    _refuse_unpaired(_unpaired(groups := _paired(oligos)), label)
    assays = [
        Assay(group[0].stem, *([o.pattern for o in group if o.role == role] for role in ROLES))
        for group in groups
    ]
    if numbered := [g[0].stem for g in groups if g[0].stem.startswith(f"{g[0].pattern.name}/")]:
        note(
            f"{label}: paired {counted(len(numbered), 'assay')}, such as {quoted(numbered[0])}, "
            "whose primers' names differ in their numbers"
        )
    mixed = [
        group[0].stem
        for group in groups
        if max(Counter(o.role for o in group if not o.is_variant).values(), default=0) > 1
    ]
    if mixed:
        note(
            f"{label}: {counted(len(mixed), 'assay')}, such as {quoted(mixed[0])}, with several "
            "primers on a side or several probes; they are taken as alternatives"
        )
    return assays


def assays_of_patterns(patterns: Iterable[Pattern], label: str) -> list[Assay]:
    """Pair primers by their names."""
    return _assays_of_oligos(list(map(_by_name, patterns)), label)


def assays_in_bed(lines: Sequence[Line], label: str) -> list[Assay] | None:
    """Return the assays of a primer scheme in ARTIC's BED, or None if the lines are not one."""
    split = (
        (n, re.split(r"\t" if "\t" in text else r"[\s,;]+", text.strip())) for n, text in lines
    )
    rows = [SplitLine(n, cells) for n, cells in split if cells[0] and cells[0][0] != "#"]
    rows = rows[1:] if rows and not rows[0].at(1).isdigit() else rows
    if not rows or not all((r.at(1) + r.at(2)).isdigit() and r.at(3) for r in rows[:2]):
        return None
    oligos: list[_Oligo] = []
    for row in rows:
        spelled = (letters_in(cell) or "" for cell in row.cells[4:])
        letters = next((text for text in spelled if len(text) > 4), "")
        if not letters and not oligos and is_letters(row.at(3)):
            return None  # a sheet with positions before its letters
        if not letters:
            cause = "is BED with no primer's letters; give the scheme with them in column 7"
            raise LineError(row.line, cause, row.at(3))
        oligo = _by_name(Pattern(row.at(3), letters))
        oligos.append(oligo._replace(role=oligo.role or _SIGNS.get(row.at(5))))
    return _assays_of_oligos(oligos, label)


def assays_in(listing: PatternList, label: str) -> list[Assay]:
    entries = listing.entries
    if not listing.has_one_column:
        assays = _assay_of_each_row(listing, label)
        lone = (assay for assay in assays if not (assay.forward and assay.reverse))
        _refuse_unpaired([p for a in lone for p in a.forward + a.reverse + a.probes], label)
        return assays
    if len(entries) in (2, 3) and not any(entry.title for entry in entries):
        note(f"{label}: took its lines as {', '.join(ROLES[: len(entries)])}, since none is named")
        return [assay_of("", [entry.letters for entry in entries])]
    return _assays_of_oligos(_oligo_of_each_row(listing), label)
