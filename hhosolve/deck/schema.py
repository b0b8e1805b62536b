"""The JSON Schema of a deck, made from the records.

It is for editors, and errs towards accepting: what it cannot judge, such as an expression, is left to the loader.
"""

from __future__ import annotations

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from hhosolve.deck.laws import LAWS
from hhosolve.deck.model import Deck
from hhosolve.deck.record import Record
from hhosolve.deck.values import Schema, choice_schema, one_or_more_schema


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def dict_schema(self, schema: Any) -> Schema:
        """Pydantic's own drops the title of the values, which the reference prints."""
        return {"type": "object", "additionalProperties": self.generate_inner(schema["values_schema"])}


def record_schemas() -> dict[str, Schema]:
    """The schema of each record alone, by the name of its class, with the keys in the record's order."""
    records: list[type[Record]] = [Deck, *LAWS.values()]
    _, schema = models_json_schema([(record, "validation") for record in records], schema_generator=_Generator)
    return schema["$defs"]


def json_schema() -> Schema:
    records = record_schemas()
    for name, law in LAWS.items():
        records[law.__name__]["properties"]["law"] = choice_schema(name)
    records["Deck"]["properties"]["material"] |= one_or_more_schema(_reference("Law"), "law, or list of laws")
    for record in records.values():
        for key, value in record["properties"].items():
            if key not in record.get("required", ()):
                record["properties"][key] = _or_empty(value)
    deck = records.pop("Deck") | {"title": "hhosolve deck"}
    return {"$schema": _Generator.schema_dialect, **deck, "$defs": records | {"Law": _any_law()}}


def _reference(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def _or_empty(schema: Schema) -> Schema:
    """A key that may be left out may also be left without a value."""
    notes = {key: schema.pop(key) for key in ("description", "default") if key in schema}
    return notes | {"anyOf": [schema, {"type": "null"}]}


def _any_law() -> Schema:
    return {
        "type": "object",
        "required": ["law"],
        "properties": {"law": choice_schema(*LAWS)},
        "allOf": [
            {"if": {"properties": {"law": choice_schema(name)}, "required": ["law"]}, "then": _reference(law.__name__)}
            for name, law in LAWS.items()
        ],
    }
