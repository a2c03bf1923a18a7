"""Minimum-cost network flow by dual relaxation, with every answer checked.

The names in `__all__` are the public interface. Modules that start with an underscore are private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from netrelax._errors import InputError, InputWarning, NetrelaxError, NoSolutionError

if TYPE_CHECKING:
    from netrelax._costs.terms import CustomCost, Term
    from netrelax._formats.reading import read
    from netrelax._formats.writing import write
    from netrelax._matrices import assign, balance, transport
    from netrelax._problem import Problem
    from netrelax._result import Certificate, Check, Result, Status
    from netrelax._solver import solve, verify

__version__ = "0.1.0"

__all__ = [
    "Certificate",
    "Check",
    "CustomCost",
    "InputError",
    "InputWarning",
    "NetrelaxError",
    "NoSolutionError",
    "Problem",
    "Result",
    "Status",
    "Term",
    "assign",
    "balance",
    "read",
    "solve",
    "transport",
    "verify",
    "write",
]

# Imported on first use, so that `netrelax --help` waits for neither numpy nor numba.
_HOMES = {
    "Certificate": "_result",
    "Check": "_result",
    "CustomCost": "_costs.terms",
    "Problem": "_problem",
    "Result": "_result",
    "Status": "_result",
    "Term": "_costs.terms",
    "assign": "_matrices",
    "balance": "_matrices",
    "read": "_formats.reading",
    "solve": "_solver",
    "transport": "_matrices",
    "verify": "_solver",
    "write": "_formats.writing",
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'netrelax' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"netrelax.{_HOMES[name]}"), name)
        return globals()[name]
