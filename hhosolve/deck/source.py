"""Where each value of a deck came from."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from hhosolve.deck.overrides import ORIGIN
from hhosolve.errors import InputError, Key, Mistake


@dataclass(frozen=True)
class Source:
    file: str | None = None
    lines: Mapping[Key, int] = field(default_factory=dict)
    data: Any = None
    """The deck as written, with the settings applied."""
    overridden: tuple[Key, ...] = ()

    @contextmanager
    def located(self, keyless: bool = False) -> Iterator[None]:
        """Place the mistakes raised inside that have a key and no file; with `keyless`, those without a key too."""
        try:
            yield
        except InputError as error:
            placed = (self._place(m) if m.file is None and (m.key or keyless) else m for m in error.mistakes)
            raise InputError(*sorted(placed, key=lambda m: (m.file != self.file, m.line or 0))) from None

    def _place(self, mistake: Mistake) -> Mistake:
        key = self._as_written(mistake.key)
        if any(key[: len(changed)] == changed for changed in self.overridden):
            return replace(mistake, key=key, file=ORIGIN)
        enclosing = (self.lines[key[:length]] for length in range(len(key), 0, -1) if key[:length] in self.lines)
        return replace(mistake, key=key, file=self.file, line=mistake.line or next(enclosing, None))

    def _as_written(self, key: Key) -> Key:
        """Drop the index 0 where the records hold a list, but the deck has a single item without brackets."""
        written: Key = ()
        node = self.data
        for part in key:
            if part == 0 and node is not None and not isinstance(node, list):
                continue
            written += (part,)
            children = dict(enumerate(node)) if isinstance(node, list) else node
            node = children.get(part) if isinstance(children, dict) else None
        return written
