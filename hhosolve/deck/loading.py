"""A file or a mapping, and settings, to a validated deck."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import ValidationError

from hhosolve.deck.definitions import define
from hhosolve.deck.document import Document, read_yaml, write_yaml
from hhosolve.deck.model import BodiesDeck, Deck, GeometryDeck
from hhosolve.deck.overrides import ORIGIN, Settings, apply_settings, plain_data
from hhosolve.deck.record import describe, mistakes_of
from hhosolve.deck.scope import Scope
from hhosolve.deck.source import Source
from hhosolve.deck.text import read_text
from hhosolve.errors import InputError, Mistakes, suggest

D = TypeVar("D", bound=GeometryDeck, covariant=True)
Origin = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Case(Generic[D]):
    """A deck's records, and where they came from."""

    deck: D
    path: Path | None
    """Absolute; None for a deck given as a mapping."""
    folder: Path
    """Where the deck's paths start. For a mapping, the working directory."""
    text: str = field(repr=False)
    """The deck as it was written, without the settings. For a mapping, the resolved deck."""
    notes: tuple[str, ...]
    """What the user should be told about how the deck was read."""
    source: Source = field(repr=False)

    @property
    def name(self) -> str:
        return self.path.stem if self.path else "case"

    @property
    def resolved(self) -> dict[str, Any]:
        """JSON-able data with the settings applied, defaults filled in, numbers computed and paths absolute."""
        return self.deck.to_data()

    @property
    def resolved_yaml(self) -> str:
        """Text that loads again to the same deck."""
        return write_yaml(self.resolved)

    def located(self) -> AbstractContextManager[None]:
        """Give file and line to the mistakes raised inside that have a key: its own, or the nearest enclosing key's."""
        return self.source.located()


def load_deck(origin: Origin, settings: Settings = ()) -> Case[Deck]:
    """Read a deck from a file or a mapping. Raises `InputError` with all the mistakes that it finds.

    `settings` override the deck: strings such as "method.k=2", or a mapping such as {"method.k": 2}.
    """
    return _load(Deck, origin, settings)


def load_geometry(origin: Origin, settings: Settings = ()) -> Case[GeometryDeck]:
    """As `load_deck`, but for meshing alone: the keys that only a solve needs may be absent, and are not read."""
    return _load(GeometryDeck, origin, settings)


def load_bodies(origin: Origin, settings: Settings = ()) -> Case[BodiesDeck]:
    """As `load_geometry`, with the rigid bodies and their motion."""
    return _load(BodiesDeck, origin, settings)


def _load(model: type[D], origin: Origin, settings: Settings) -> Case[D]:
    notes: tuple[str, ...] = ()
    if isinstance(origin, Mapping):
        path = None
        file = None
        text = None
        document = Document(plain_data(origin), {})
    else:
        path = Path(origin).absolute()
        file = os.fspath(origin)
        text, notes = read_text(Path(origin))
        with Source(file).located(keyless=True):
            document = _read_document(text)
    folder = path.parent if path else Path.cwd()
    defined = _parameter_names(document.data)
    source = Source(file, document.lines, document.data, apply_settings(document.data, settings))
    with source.located(keyless=True):
        deck = _validate(model, document.data, Scope(folder))
    notes += tuple(
        f"{ORIGIN} adds the parameter '{name}', which the deck does not define; {suggest(name, defined)}"
        for name in deck.parameters
        if name not in defined
    )
    return Case(deck, path, folder, text or write_yaml(deck.to_data()), notes, source)


def _parameter_names(data: Mapping[str, Any]) -> list[str]:
    return list(parameters) if isinstance(parameters := data.get("parameters"), Mapping) else []


def _read_document(text: str) -> Document:
    document = read_yaml(text)
    if not isinstance(document.data, dict):
        raise InputError(
            "a deck is YAML with the keys geometry, material and boundary_conditions, but this file holds "
            f"{describe(document.data)}; `hhosolve init` lists examples"
        )
    return document


def _validate(model: type[D], data: Mapping[str, Any], scope: Scope) -> D:
    unread = Deck.key_names().keys() - model.key_names().keys()
    mistakes = Mistakes()
    data = define({key: value for key, value in data.items() if key not in unread}, scope, mistakes)
    try:
        deck = model.model_validate(data, context=scope)
    except ValidationError as error:
        raise InputError(*mistakes.found, *mistakes_of(error)) from None
    mistakes.raise_any()
    return deck
