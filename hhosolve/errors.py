"""The errors that a user can mend, shared by every layer."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

Key = tuple[str | int, ...]
"""A path into the deck, such as ("boundary_conditions", 0, "boundary")."""


@dataclass(frozen=True)
class Mistake:
    """One thing that is wrong with the input, and as much as is known of where it stands."""

    message: str
    key: Key = ()
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        return ": ".join(part for part in (place, ".".join(map(str, self.key)), self.message) if part)


class HHOSolveError(Exception):
    """A failure whose message is all that the user needs: a missing library, a full disk."""


class InputError(HHOSolveError):
    """Bad input. It holds every mistake that could be found at once."""

    def __init__(self, *mistakes: Mistake | str) -> None:
        self.mistakes = tuple(Mistake(m) if isinstance(m, str) else m for m in mistakes)
        super().__init__(*self.mistakes)

    def __str__(self) -> str:
        return "\n".join(map(str, self.mistakes))


class Mistakes:
    """Gathers the mistakes of independent checks, so that the user sees them together."""

    def __init__(self) -> None:
        self.found: list[Mistake] = []

    def add(self, message: str, *key: str | int) -> None:
        self.found.append(Mistake(message, key))

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Record an `InputError` raised in the block, with its keys placed under `key`, and carry on."""
        try:
            yield
        except InputError as error:
            self.found += [replace(m, key=key + m.key) for m in error.mistakes]

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*dict.fromkeys(self.found))


def suggest(name: str, valid: Iterable[str]) -> str:
    """The close of a message about an unknown name: the nearest valid one, or else the choices."""
    by_case = {choice.casefold(): choice for choice in valid}
    if close := difflib.get_close_matches(name.casefold(), by_case, n=1):
        return f"did you mean '{by_case[close[0]]}'?"
    choices = list(by_case.values())
    if not choices:
        return "none is defined"
    return "the choices are " + ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else "")
