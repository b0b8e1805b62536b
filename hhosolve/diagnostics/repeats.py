"""A warning of one kind comes once."""

from __future__ import annotations

import re
from collections.abc import Iterable

_NAME_OR_NUMBER = re.compile(r"((?<!\w)'[^']*')|(?<![\w.])[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")


def kind(text: str) -> str:
    """The text without its numbers, but for those in names."""
    return _NAME_OR_NUMBER.sub(lambda found: found[1] or "#", text)


def is_new(text: str, earlier: Iterable[str]) -> bool:
    return kind(text) not in map(kind, earlier)
