"""Values that come from outside the deck's file: `--set PATH=VALUE`, and Python objects."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hhosolve.deck.document import MAX_DEPTH, key_text, read_yaml
from hhosolve.deck.record import describe
from hhosolve.errors import InputError, Key, Mistake, Mistakes

ORIGIN = "--set"
"""What stands in the place of a file's name in the mistakes of a setting."""

Settings = Iterable[str] | Mapping[str, Any]


def plain_data(value: Any, depth: int = 0) -> Any:
    """A copy made of the types that YAML gives."""
    if depth > MAX_DEPTH:
        raise InputError(f"lists and mappings are nested more than {MAX_DEPTH} deep")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key_text(key): plain_data(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item, depth + 1) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def apply_settings(data: dict[str, Any], settings: Settings) -> tuple[Key, ...]:
    """Change `data` in place, and return the keys of all that the settings made or replaced."""
    changed = []
    mistakes = Mistakes()
    for setting in [settings] if isinstance(settings, str) else settings:
        with mistakes.at():
            path, value = (setting, plain_data(settings[setting])) if isinstance(settings, Mapping) else _split(setting)
            changed.append(_assign(data, _parts(path), value))
    if mistakes.found:
        raise InputError(*(Mistake(mistake.message, mistake.key, ORIGIN) for mistake in mistakes.found))
    return tuple(changed)


def with_setting(settings: Settings, path: str, value: Any) -> dict[str, Any]:
    """The settings, and then one more."""
    pairs = settings.items() if isinstance(settings, Mapping) else map(_split, settings)
    return {other: given for other, given in pairs if other != path} | {path: value}


def read_values(text: str) -> tuple[str, list[Any]]:
    """The path and the values of PATH=V1,V2,..."""
    path, equals, values = text.partition("=")
    if not equals:
        raise InputError(f"'{text}' is not of the form PATH=V1,V2,..., such as method.k=1,2,3")
    return _split(f"{path}=[{re.sub(', *', ', ', values)}]")


def _split(setting: str) -> tuple[str, Any]:
    path, equals, text = setting.partition("=")
    if not equals:
        raise InputError(f"'{setting}' is not of the form PATH=VALUE, such as method.k=2")
    try:
        return path, read_yaml(text.strip()).data
    except InputError as error:
        raise InputError(*(Mistake(mistake.message, (path,)) for mistake in error.mistakes)) from None


def _parts(path: str) -> list[str]:
    parts = [key_text(part) for part in re.sub(r"\[(-?[0-9]+)\]", r".\1", path).split(".")]
    if not all(parts) or len(parts) > MAX_DEPTH:
        raise InputError(f"'{path}' is not a path of keys and indices, such as boundary_conditions.0.pressure")
    return parts


def _assign(node: Any, parts: list[str], value: Any, key: Key = ()) -> Key:
    """Put `value` at `parts` under `node`, which stands at `key`. Return the key of the outermost new value."""
    part = parts[0]
    rest = parts[1:]
    if isinstance(node, list):
        place: str | int = _index(node, part, key)
        if place == len(node):
            node.append(None)
    elif isinstance(node, dict):
        place = part
        node.setdefault(place, None)
    else:
        raise InputError(Mistake(f"it holds {describe(node)}, so there is no '{part}' in it", key))
    if not rest:
        node[place] = value
    elif node[place] is None:
        node[place] = [] if rest[0] == "0" else {}
        _assign(node[place], rest, value, (*key, place))
    else:
        return _assign(node[place], rest, value, (*key, place))
    return (*key, place)


def _index(items: list[Any], part: str, key: Key) -> int:
    if not re.fullmatch(r"-?[0-9]{1,9}", part) or not -len(items) <= int(part) <= len(items):
        message = f"it is a list of {len(items)}, so an index from 0 to {len(items)} (a new item) must follow"
        raise InputError(Mistake(f"{message}, not '{part}'", key))
    return int(part) if int(part) >= 0 else int(part) + len(items)
