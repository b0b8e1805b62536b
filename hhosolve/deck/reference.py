"""The tables of keys in `docs/deck.md`, made from the records.

After changing a record, run `python -m hhosolve.deck.reference` in the checkout; it rewrites the page and the schema.
"""

from __future__ import annotations

import inspect
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from hhosolve.deck.document import write_yaml
from hhosolve.deck.laws import LAWS, POWERS, Law
from hhosolve.deck.schema import json_schema, record_schemas
from hhosolve.deck.values import Schema

PAGE = Path("docs/deck.md")
SCHEMA = Path("schemas/case.schema.json")
MARKER = "<!-- The rest of this page is written by `python -m hhosolve.deck.reference`. -->"
_COEFFICIENTS = (
    f"| `C10`, `C01`, `C20`, `C11` ... `{list(POWERS)[-1]}` | number |  "
    f"| `Cij` is the factor of (I1bar - 3)^i (I2bar - 3)^j, for i + j from 1 to {max(map(sum, POWERS.values()))}. |"
)


def generated_files(root: Path) -> dict[Path, str]:
    """The text that the schema and the page should have in the checkout at `root`."""
    introduction = (root / PAGE).read_text(encoding="utf-8").partition(MARKER)[0]
    return {
        root / SCHEMA: json.dumps(json_schema(), indent=2) + "\n",
        root / PAGE: introduction + "\n\n".join([MARKER, *_sections()]) + "\n",
    }


def _sections() -> Iterator[str]:
    records = record_schemas()
    yield "## Keys"
    for name in dict.fromkeys(_reachable("Deck", records)):
        yield _section(_heading(name), records[name])
    yield "## Laws"
    yield _shared_section(records)
    for name, law in LAWS.items():
        yield _law_section(name, law, records[law.__name__])
    for name in dict.fromkeys(inner for law in LAWS.values() for inner in list(_reachable(law.__name__, records))[1:]):
        yield _section(_heading(name), records[name])


def _reachable(name: str, records: dict[str, Schema]) -> Iterator[str]:
    yield name
    for inner in re.findall(r"#/\$defs/(\w+)", json.dumps(records[name])):
        yield from _reachable(inner, records)


def _heading(class_name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", class_name).capitalize()


def _section(heading: str, record: Schema) -> str:
    return "\n\n".join([f"### {heading}", record["description"], _table(_rows(record).values())])


def _shared_section(records: dict[str, Schema]) -> str:
    rows = {_rows(records[law.__name__])[key]: None for law in LAWS.values() for key in _shared_keys(law)}
    return "\n\n".join(["### Shared keys", "Each law below says which of these it takes.", _table(rows)])


def _law_section(name: str, law: type[Law], record: Schema) -> str:
    shared = _shared_keys(law)
    own = {key: row for key, row in _rows(record).items() if key not in shared}
    if POWERS.keys() <= own.keys():
        own = {"Cij": _COEFFICIENTS} | {key: row for key, row in own.items() if key not in POWERS}
    listed = ", ".join(f"`{key}`" for key in shared)
    parts = [f"### `{name}`", record["description"], f"[Shared keys](#shared-keys): {listed}."]
    return "\n\n".join([*parts, _table(own.values())] if own else parts)


def _shared_keys(law: type[Law]) -> list[str]:
    """The keys that it inherits from a record that other laws derive from too."""

    def is_shared(attribute: str) -> bool:
        owner = next(base for base in law.__mro__ if attribute in inspect.get_annotations(base))
        return owner is not law and sum(issubclass(other, owner) for other in LAWS.values()) > 1

    return [key for key, attribute in law.key_names().items() if is_shared(attribute)]


def _rows(record: Schema) -> dict[str, str]:
    """Each key's line of a table."""
    return {
        key: f"| `{key}` | {_kind(value)} | {'required' if key in record.get('required', ()) else _default(value)} "
        f"| {value['description']} |"
        for key, value in record["properties"].items()
        if key != "law"
    }


def _table(rows: Iterable[str]) -> str:
    return "\n".join(["| Key | Value | Default | Meaning |", "|---|---|---|---|", *rows])


def _kind(schema: Schema) -> str:
    if "$ref" in schema:
        heading = _heading(schema["$ref"].rpartition("/")[2]).lower()
        return f"[{heading}](#{heading.replace(' ', '-')})"
    if "title" in schema:
        return schema["title"]
    if "items" in schema:
        return f"list of {_kind(schema['items'])}"
    return f"name: {_kind(schema['additionalProperties'])}"


def _default(schema: Schema) -> str:
    default = schema.get("default")
    return "" if default in (None, [], {}) else f"`{write_yaml(default).splitlines()[0]}`"


if __name__ == "__main__":
    for path, text in generated_files(Path()).items():
        path.write_text(text, encoding="utf-8", newline="\n")
