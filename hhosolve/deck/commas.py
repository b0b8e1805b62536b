"""Commas inside [...] and {...} that YAML takes for separators, but the writer did not."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import TypeVar

import yaml

Collection = TypeVar("Collection", yaml.SequenceNode, yaml.MappingNode)

_ENDS_IN_INTEGER = re.compile(r"(?<![\w.])(?<![0-9.][eE][-+])[0-9]+(\.[0-9]{3})*$")
_STARTS_WITH_DIGITS = re.compile(r"[0-9]+(?![0-9.])|[0-9]{3}\.")


def _is_plain(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style


def _is_bare_key(key: yaml.Node, value: yaml.Node) -> bool:
    return _is_plain(key) and _is_plain(value) and not value.value


def _is_open(node: yaml.Node) -> bool:
    return _is_plain(node) and node.value.count("(") > node.value.count(")")


def _joined(left: yaml.Node, right: yaml.Node) -> yaml.ScalarNode:
    return yaml.ScalarNode(left.tag, f"{left.value}, {right.value}", left.start_mark, right.end_mark)


def rejoin_arguments(node: Collection) -> Collection:
    """Mend the calls that were cut at their commas, as in `[max(x, 0), 1]` or `{rim: hypot(x, y) == 1}`."""
    if not node.flow_style:
        return node
    items: list = []
    for item in node.value:
        if isinstance(node, yaml.SequenceNode):
            if items and _is_open(items[-1]) and _is_plain(item):
                item = _joined(items.pop(), item)
        elif items and _is_open(items[-1][1]) and _is_bare_key(*item):
            key, value = items.pop()
            item = key, _joined(value, item[0])
        items.append(item)
    node.value = items
    return node


def _touch(left: yaml.Node, right: yaml.Node) -> bool:
    return right.start_mark.index == left.end_mark.index + 1


def _spaced(left: yaml.Node, right: yaml.Node) -> bool:
    """Whether the next item follows after a space. The marks of an alias are its anchor's, and say nothing."""
    return right.start_mark.index > left.end_mark.index + 1


def decimal_commas(node: yaml.Node) -> Iterator[tuple[str, yaml.Node]]:
    """A message and a place for each comma that seems to stand inside a number.

    In a mapping, `{mu: 0,5}`, it leaves a key of digits with no value. In a list, `[0,5, 1]`, it has no space after it
    while other commas have, or leaves a leading zero; `[0,0,1]` is three numbers.
    """
    if isinstance(node, yaml.MappingNode) and node.flow_style:
        suspects = [(left, entry[0]) for (_, left), entry in pairwise(node.value) if _is_bare_key(*entry)]
    elif isinstance(node, yaml.SequenceNode) and node.flow_style:
        pairs = list(pairwise(node.value))
        mixed = any(_spaced(*pair) and pair[0].end_mark.line == pair[1].start_mark.line for pair in pairs)
        suspects = [(a, b) for a, b in pairs if mixed or (_is_plain(b) and re.match(r"0[0-9]", b.value))]
    else:
        return
    for left, right in suspects:
        if not (_is_plain(left) and _is_plain(right) and _touch(left, right)):
            continue
        if _ENDS_IN_INTEGER.search(left.value) and _STARTS_WITH_DIGITS.match(right.value):
            message = (
                f"'{left.value},{right.value}' seems to have a decimal comma; write numbers with a point and no "
                "thousands separator, or put a space after the comma if these are two values"
            )
            yield message, left
