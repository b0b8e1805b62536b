"""YAML text to plain data, with the line of every key.

PyYAML parses; the values are built here, since its own are those of YAML 1.1, where `1e-3` is text, `no` is false,
`010` is 8 and a repeated key silently wins.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import yaml

from hhosolve.deck.commas import decimal_commas, rejoin_arguments
from hhosolve.errors import InputError, Key, Mistake

MAX_DEPTH = 32
MAX_CHARACTERS = 1_000_000

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)
_STANDARD_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")}


@dataclass(frozen=True)
class Document:
    data: Any
    lines: dict[Key, int]


def read_yaml(text: str) -> Document:
    """Raises `InputError`, whose mistakes have lines but no file."""
    text = _plain_spaces(text)
    try:
        root = _Composer(text).get_single_node()
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_mistake(error, text)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(Mistake(f"remove the control character U+{error.character:04X}", line=line)) from None
    except (ValueError, OverflowError):  # PyYAML's scanner, on an escape such as "\UFFFFFFFF"
        raise InputError("a backslash in double quotes begins a faulty escape; use single quotes") from None
    builder = _Builder()
    data = None if root is None else builder.build(root, (), 0)
    if builder.mistakes:
        raise InputError(*builder.mistakes.values())
    return Document(data, builder.lines)


def _plain_spaces(text: str) -> str:
    """Turn tabs and no-break spaces into spaces, save for tabs that indent, whose width is anyone's guess."""
    for number, line in enumerate(text.split("\n"), 1):
        content = line.lstrip()
        if "\t" in line.removesuffix(content) and content and not content.startswith("#"):
            raise InputError(Mistake("this line is indented with a tab; YAML needs spaces", line=number))
    return text.replace("\t", " ").replace("\N{NO-BREAK SPACE}", " ")


def _syntax_mistake(error: yaml.MarkedYAMLError, text: str) -> Mistake:
    problem, context = error.problem or "", error.context or ""
    mark = error.problem_mark
    if "flow" in context and error.context_mark:
        advice = "close each [ and {, and put a comma between items"
        mark = mark if "node" in context else error.context_mark
    elif "'`'" in problem:
        advice = "remove the backticks, which belong to Markdown"
    elif "escape" in problem:
        advice = "write a path with forward slashes, or in single quotes"
    elif "quoted scalar" in context:
        advice = "close the quotes"
        mark = error.context_mark
    elif "simple key" in context:
        advice = "write `key: value`, with a space after the colon"
        mark = error.context_mark
    elif "single document" in context:
        advice = "a deck is one document, so remove this `---`"
    elif "alias" in problem + context or "anchor" in context:
        advice = "`*name` repeats what one earlier `&name` marks; other text that begins with * or & needs quotes"
    else:
        advice = "check the indentation and the space after each colon, here and just above; quote text that has `: `"
    line = min(mark.line, text.rstrip().count("\n")) + 1 if mark else None
    return Mistake(f"this is not valid YAML ({problem}); {advice}", line=line)


def _line(node: yaml.Node) -> int:
    return node.start_mark.line + 1


def _too_deep(line: int) -> InputError:
    return InputError(Mistake(f"lists, mappings and aliases are nested more than {MAX_DEPTH} deep", line=line))


class _Composer(yaml.BaseLoader):
    """Text to nodes, with a bound on nesting."""

    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise _too_deep(self.line + 1)
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def compose_scalar_node(self, anchor: Any) -> Any:
        node = super().compose_scalar_node(anchor)
        if node.style == '"':  # JSON escapes a rare character as two halves, which PyYAML leaves apart
            node.value = node.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        return node

    def compose_sequence_node(self, anchor: Any) -> Any:
        return rejoin_arguments(super().compose_sequence_node(anchor))

    def compose_mapping_node(self, anchor: Any) -> Any:
        return rejoin_arguments(super().compose_mapping_node(anchor))


class _Builder:
    """Nodes to data. An alias gives a copy, so a setting changes only the place that it names."""

    def __init__(self) -> None:
        self.lines: dict[Key, int] = {}
        self.mistakes: dict[tuple[str, int], Mistake] = {}
        self.characters = 0

    def refuse(self, message: str, key: Key, node: yaml.Node) -> None:
        self.mistakes.setdefault((message, _line(node)), Mistake(message, key, line=_line(node)))

    def visit(self, node: yaml.Node, key: Key, depth: int) -> None:
        self.characters += len(", ") + (len(node.value) if isinstance(node, yaml.ScalarNode) else len("[]"))
        if self.characters > MAX_CHARACTERS:
            message = f"with its aliases written out, the deck has more than {MAX_CHARACTERS:,} characters"
            raise InputError(Mistake(message, line=_line(node)))
        if depth > MAX_DEPTH:
            raise _too_deep(_line(node))
        if node.tag not in _STANDARD_TAGS:
            self.refuse(
                f"a deck has no tags, but here is '{node.tag}'; text that begins with ! needs quotes", key, node
            )
        for message, place in decimal_commas(node):
            self.refuse(message, key, place)

    def build(self, node: yaml.Node, key: Key, depth: int) -> Any:
        if isinstance(node, yaml.MappingNode):
            entries = self.entries(node, key, depth)
            self.lines |= {(*key, name): _line(label) for name, (label, _) in entries.items()}
            return {name: self.build(value, (*key, name), depth + 1) for name, (_, value) in entries.items()}
        self.visit(node, key, depth)
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else _plain_scalar(node.value)
        self.lines |= {(*key, index): _line(item) for index, item in enumerate(node.value)}
        return [self.build(item, (*key, index), depth + 1) for index, item in enumerate(node.value)]

    def entries(self, node: yaml.MappingNode, key: Key, depth: int) -> dict[str, tuple[yaml.Node, yaml.Node]]:
        """The nodes of each key and its value, with those that `<<` merges in."""
        self.visit(node, key, depth)
        own: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        for label, value in node.value:
            self.visit(label, key, depth)
            if not isinstance(label, yaml.ScalarNode):
                self.refuse("a key must be a plain name; look for a doubled bracket", key, label)
            elif (name := key_text(label.value)) not in own:
                own[name] = label, value
            elif not (name.isdigit() and node.flow_style):  # else the tail of a decimal comma, which is reported
                message = f"this key is repeated, on lines {_line(own[name][0])} and {_line(label)}; keep one"
                self.refuse(message, (*key, name), label)
        if "<<" in own:
            _, merged = own.pop("<<")
            for source in merged.value if isinstance(merged, yaml.SequenceNode) else [merged]:
                if isinstance(source, yaml.MappingNode):
                    own |= {
                        name: pair for name, pair in self.entries(source, key, depth + 1).items() if name not in own
                    }
                else:
                    self.refuse("`<<` merges a mapping, or a list of mappings", key, source)
        return own


def key_text(key: object) -> str:
    """A key is always text, with its accents in one form, so that equal names compare equal."""
    return unicodedata.normalize("NFC", str(key)).strip()


def _plain_scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    return float(text.replace(".", "")) if _NOT_FINITE.fullmatch(text) else text


class _Dumper(yaml.SafeDumper):
    """Writes lists of scalars on one line, and quotes the text that `read_yaml` would take for something else."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_str(self, data: str) -> yaml.ScalarNode:
        needs_quotes = _plain_scalar(data) != data or data.count("(") != data.count(")")
        style = '"' if not data.isprintable() else "'" if needs_quotes else None
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)


_Dumper.add_representer(str, _Dumper.represent_str)


def write_yaml(data: Any) -> str:
    """Text from which `read_yaml` gets the same data."""
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)
