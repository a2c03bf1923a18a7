"""What the columns of a table mean."""

import re
from collections.abc import Collection, Mapping, Sequence

from netrelax._util.errors import InputError, suggestion

ARC_ROLES = {
    "from": ("from", "source", "tail", "origin", "src", "fromnode"),
    "to": ("to", "target", "head", "destination", "dst", "dest", "tonode"),
    "cost": ("cost", "unitcost", "weight"),
    "capacity": ("capacity", "upper", "cap", "upperbound", "max"),
    "lower": ("lower", "lowerbound", "low", "min"),
    "quad": ("quad", "q"),
    "gain": ("gain",),
    "kind": ("kind",),
    "parameters": ("parameters", "params"),
    **{letter: (letter,) for letter in "kpas"},
    "flow": ("flow",),
}
NODE_ROLES = {"node": ("node", "name", "id"), "supply": ("supply",), "demand": ("demand",)}
NUMERIC_ROLES = ("cost", "capacity", "lower", "quad", "gain", *"kpas", "flow", "supply", "demand")
_UNIT = re.compile(r"\s*[(\[].*[)\]]\s*$")
_WORD = re.compile(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![a-z])|\d+")
# No heading is longer.
_LONGEST = 200

# Longer headings, as patterns over their words in lower case. They count only for a role that no
# usual heading fills. "Cost" and "capacity" may stand beside any word that does not change their
# sense, but "max" and "min" only beside a known one: a "max speed" is no capacity.
_PLACE = "nodes?|vertex|city|location|site|station|point|place|facility|warehouse|depot|zone|bus"
_SENDER = "sources?|origins?|plants?|factory|factories|suppliers?|mills?|workers?|persons?|agents?"
_TAKER = "destinations?|targets?|sinks?|customers?|markets?|stores?|shops?|clients?|tasks?|jobs?"
_LABEL = "( (ids?|names?|codes?|no|number|label))?"
_OF_ARC = "((arc|edge|link|route|lane|flow|shipment|shipping|units?|amount|quantity|volume) ?)*"
_OTHER_SENSE = (
    r"(?!.*\b(total|sum|fixed|setup|reduced|shadow|marginal|quad\w*|used|unused|spare|left|residual"
    r"|remaining|util\w*|factor|ratio|type|code|cent(er|re)|unmet|excess|met|id|node|point)\b)"
)
_LEAST = "(min|minimum|lower|lb)"


def _end(words: str, places: str, pair: str) -> str:
    return rf"((ship|{_PLACE}) )?({words})( ({_PLACE}|{places}))?{_LABEL}|({places}){_LABEL}|{pair}"


_LONGER = {
    role: re.compile(pattern)
    for role, pattern in {
        "from": _end("from|source|origin|tail|src|start|init", _SENDER, "u|i|node 1"),
        "to": _end("to|target|destination|head|dst|dest|end|term", _TAKER, "v|j|node 2"),
        "cost": rf"{_OTHER_SENSE}(.* )?costs?( .*)?|(unit )?(price|tariff|fare|freight)"
        r"|(arc|edge) weight|weights",
        "capacity": rf"{_OTHER_SENSE}(?!.*\b({_LEAST}|costs?)\b)(.* )?capacit(y|ies)( .*)?"
        rf"|{_OF_ARC}(max|maximum|upper|ub|cap|limit)( (bound|limit))? ?{_OF_ARC}",
        "lower": rf"{_OF_ARC}{_LEAST}( (bound|limit|capacity))? ?{_OF_ARC}",
        "gain": r"(arc |flow )?(gains?|multiplier)( factor)?",
        "node": rf"({_PLACE}|{_SENDER}|{_TAKER}){_LABEL}",
        "supply": rf"{_OTHER_SENSE}(?!.*\b(costs?|price|demands?)\b)(.* )?suppl(y|ies)( .*)?"
        r"|(net |node )?supply( or| and)? demand|node supply",
        "demand": rf"{_OTHER_SENSE}(?!.*\b(costs?|price|suppl\w+)\b)(.* )?demands?( .*)?"
        r"|node demand",
    }.items()
}
TOTAL = re.compile(r"((grand|sub)[ -]?)?(totals?|sums?|summe|gesamt)\b.*", re.IGNORECASE)
_SERIAL = re.compile(r"(.* )?(id|index|no|nr|number|code|key)|unnamed \d+|(new )*flow|arc|edge|")


def words_of(heading: str) -> str:
    """In lower case, and without the unit: "unitCost per ton" gives "unit cost"."""
    words = " ".join(_WORD.findall(_UNIT.sub("", heading[:_LONGEST]))).casefold()
    return re.sub(r" (per|in) .*", "", words)


def is_serial(heading: str) -> bool:
    """Whether numbers under this heading are labels or an earlier answer, and so no data."""
    return bool(_SERIAL.fullmatch(words_of(heading)))


def _key(heading: str) -> str:
    """Without case, spaces, punctuation or a unit in brackets."""
    return re.sub(r"[\W_]+", "", _UNIT.sub("", heading[:_LONGEST])).casefold()


def check_roles(chosen: Mapping[str, str]) -> dict[str, str]:
    """The user's own headings by role. A role may be given by any of its usual headings."""
    roles = {name: role for role, names in (ARC_ROLES | NODE_ROLES).items() for name in names}
    for name in chosen.keys() - roles.keys():
        raise InputError(
            f"a column cannot be the {name!r}. {suggestion(name, ARC_ROLES | NODE_ROLES)}"
        )
    return {roles[name]: heading for name, heading in chosen.items()}


def candidates(
    header: Sequence[str], roles: Mapping[str, tuple[str, ...]], chosen: Mapping[str, str]
) -> dict[str, list[int]]:
    """For each role that has any, the columns that the user chose or that have a usual heading."""
    exact = [heading.strip().casefold() for heading in header]
    wanted = {role: heading.strip().casefold() for role, heading in chosen.items() if role in roles}
    free = [None if heading in wanted.values() else _key(heading) for heading in exact]
    found = {}
    for role, usual in roles.items():
        if role in wanted:
            fitting = [k for k, heading in enumerate(exact) if heading and heading == wanted[role]]
        else:
            fitting = [k for k, key in enumerate(free) if key in usual]
        if fitting:
            found[role] = fitting
    return found


def guesses(
    header: Sequence[str], roles: Mapping[str, tuple[str, ...]], chosen: Mapping[str, str]
) -> dict[str, list[int]]:
    """For each role that has no candidate, the free columns whose longer headings suggest it."""
    plain = candidates(header, roles, chosen)
    taken = {k for columns in plain.values() for k in columns}
    found: dict[str, list[int]] = {}
    for k, heading in enumerate(header):
        role = None if k in taken else suggested_role(heading, roles)
        if role and role not in plain and role not in chosen:
            found.setdefault(role, []).append(k)
    return found


def suggested_role(heading: str, roles: Collection[str]) -> str | None:
    words = words_of(heading)
    return next((r for r in _LONGER if r in roles and _LONGER[r].fullmatch(words)), None)
