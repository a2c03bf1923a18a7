"""The exceptions and the warning that netrelax raises on purpose."""

from collections.abc import Iterable


class NetrelaxError(Exception):
    """Base of every error that netrelax raises on purpose."""


class InputError(NetrelaxError, ValueError):
    """A file, an array or an option is wrong. The message names the place and the cause."""


class NoSolutionError(NetrelaxError):
    """The result has no flow to give: the problem is infeasible or unbounded."""


class InputWarning(UserWarning):
    """The input was accepted, but not quite as it stands."""


class ItemError(InputError):
    """A fault in one arc or node, which a reader can trace back to its line."""

    def __init__(self, item: str, index: int, cause: str) -> None:
        super().__init__(item, index, cause)
        self.item, self.index, self.cause = item, index, cause

    def __str__(self) -> str:
        return f"{self.item} {self.index}: {self.cause}."


def located(place: str, cause: object) -> InputError:
    """The error for a fault at this place, as one sentence or more."""
    return InputError(f"{place}: {cause}{'' if str(cause).endswith(('.', '?')) else '.'}")


def suggestion(word: str, known: Iterable[str]) -> str:
    import difflib

    names = list(known)
    near = difflib.get_close_matches(word, names, n=1)
    return f"Did you mean {near[0]}?" if near else f"Choose from {', '.join(names)}."


def missing_extra(feature: str, extra: str) -> InputError:
    command = f'pip install ".[{extra}]"'
    return InputError(f"{feature} needs the {extra} extra. In netrelax's folder, run: {command}")


def missing_package(feature: str, package: str) -> ModuleNotFoundError:
    return ModuleNotFoundError(
        f"{feature} needs {package}. Run: pip install {package}", name=package
    )
