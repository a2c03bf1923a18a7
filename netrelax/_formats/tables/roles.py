"""Which column of a table plays which role, and what is said of the others."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from netrelax._formats.tables.headings import (
    ARC_ROLES,
    NODE_ROLES,
    NUMERIC_ROLES,
    candidates,
    guesses,
    is_serial,
    words_of,
)
from netrelax._formats.tables.sheet import Sheet
from netrelax._util.errors import suggestion

# Without one of these the problem would be another, so a doubt about it is refused.
_VITAL = ("from", "to", "cost", "node", "supply", "demand")
# Such a heading holds the role's name and says nothing more, so the guess is plain.
_PLAIN_GUESS = re.compile(r"(nodes|node (id|name)|(from|to|source|target)( node)?( id)?)")


class Table(NamedTuple):
    """A sheet, and the column of each role that it has."""

    sheet: Sheet
    roles: dict[str, int]

    @property
    def numeric(self) -> tuple[Sheet, list[int]]:
        return self.sheet, [k for role, k in self.roles.items() if role in NUMERIC_ROLES]

    def spare(self, used: Collection[str]) -> list[int]:
        """The columns that play none of these roles."""
        taken = {k for role, k in self.roles.items() if role in used}
        return [k for k in range(len(self.sheet.header)) if k not in taken]

    def refuse_spare_numbers(self, used: Collection[str], role: str) -> None:
        """For a table that lacks this role: a column of numbers may be meant for it."""
        sheet = self.sheet
        for k in self.spare(used):
            if not is_serial(heading := sheet.header[k]) and sheet.holds_numbers(k):
                raise sheet.error(
                    f"there is no {role} column, and the numbers under {heading!r} are not used. "
                    f'Give --column "{role}={heading}", or --column {role}= if there is none'
                )

    def warn_of_spare(self, used: Collection[str]) -> None:
        sheet = self.sheet
        spare = [k for k in self.spare(used) if sheet.header[k] or sheet.holds_numbers(k)]
        if unused := [repr(sheet.header[k]) for k in spare]:
            sheet.warn(f"not used: column{'s' * (len(unused) > 1)} {', '.join(unused)}.")


def arc_table(sheet: Sheet, chosen: Mapping[str, str]) -> Table:
    needed = ["from", "to", *(role for role in chosen if role in ARC_ROLES and chosen[role])]
    return _table(sheet, ARC_ROLES, chosen, needed)


def node_tables(sheets: list[Sheet], chosen: Mapping[str, str]) -> list[Table]:
    """A heading that the user chose has to be in one of them, but not in all."""
    found = [candidates(sheet.header, NODE_ROLES, chosen) for sheet in sheets]
    tables = []
    for sheet, own in zip(sheets, found, strict=True):
        elsewhere = {role for each in found for role in each if role not in own}
        asked = {role: heading for role, heading in chosen.items() if role not in elsewhere}
        needed = ["node", *(role for role in asked if role in NODE_ROLES and asked[role])]
        tables.append(_table(sheet, NODE_ROLES, asked, needed))
    return tables


def _table(
    sheet: Sheet, roles: Mapping[str, tuple[str, ...]], chosen: Mapping[str, str], needed: list[str]
) -> Table:
    header, guessed = sheet.header, {}
    for role, columns in guesses(header, roles, chosen).items():
        if role in NUMERIC_ROLES:
            columns = [k for k in columns if sheet.holds_numbers(k)]
        if len(columns) == 1 or (columns and role in _VITAL):
            guessed[role] = columns
    found = candidates(header, roles, chosen) | guessed
    for role in needed:
        if role not in found:
            heading = chosen.get(role, role)
            hint = "" if role in chosen else f" Name one with --column {role}=HEADING"
            raise sheet.error(
                f"there is no column {heading!r}. {suggestion(heading, header)}{hint}"
            )
    for role, (first, *others) in found.items():
        if others:
            both = f"{header[first]!r} and {header[others[0]]!r}"
            raise sheet.error(
                f"both {both} could be the {role}. Choose with --column {role}=HEADING"
            )
    taken = [
        f"{header[k]!r} as {'supply, with demands negative' if role == 'supply' else role}"
        for role, (k,) in guessed.items()
        if not _PLAIN_GUESS.fullmatch(words_of(header[k]))
    ]
    if taken:
        sheet.warn(f"read {', '.join(taken)}. --column names others.")
    return Table(sheet, {role: columns[0] for role, columns in found.items()})
