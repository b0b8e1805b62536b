"""Saving a deck's mesh, and finding it again while the geometry is unchanged.

A saved .msh file carries a stamp in its comment: a fingerprint of the geometry, and which of its names came from the
geometry rather than from the deck's selections. The stamp also marks the file as one that may be written over.
"""

from __future__ import annotations

import hashlib
import json
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np

from hhosolve import __version__
from hhosolve.deck import Case, GeometryDeck
from hhosolve.errors import InputError
from hhosolve.mesh import Mesh
from hhosolve.mesh.cad.files import source_files
from hhosolve.mesh.files import read_mesh, write_mesh
from hhosolve.mesh.formats.msh import read_comment
from hhosolve.mesh.formats.text import read_bytes
from hhosolve.model.geometry import is_generated

_MARK = "hhosolve mesh "


def save_mesh(case: Case[GeometryDeck], body: Mesh, named: Mesh, path: Path | None = None) -> tuple[Path, list[str]]:
    """Write `named`, which is `body` with the deck's names. Returns where, and notes on what the format cannot hold.

    By default it goes beside the deck, under a name that no one else's file has.
    """
    path = path or _default_path(case)
    if _is_input(path, case):
        raise InputError(f"'{path}' is an input of this deck, so it is not written over; choose another name with -o")
    stamp = _stamp(case.deck, body, named) if path.suffix.lower() == ".msh" else {}
    return path, write_mesh(named, path, _MARK + json.dumps(stamp).replace("$", r"\u0024"))


def find_saved(case: Case[GeometryDeck]) -> Mesh | None:
    """The `body` of a mesh that was saved beside the deck for this same geometry, if there is one."""
    if not is_generated(case.deck.geometry):
        return None
    for path in sorted(case.folder.glob("*.msh")):
        # A file that has been damaged or edited is not an error: the geometry is meshed again.
        with suppress(InputError, LookupError, TypeError, ValueError):
            if (comment := read_comment(path)).startswith(_MARK):
                stamp = json.loads(comment.removeprefix(_MARK))
                if stamp["geometry"] == _fingerprint(case.deck) and (body := _restore(path, stamp)):
                    return body if len(body.cells) <= case.deck.limits.cells else None
    return None


def _default_path(case: Case[GeometryDeck]) -> Path:
    names = chain([case.name], (f"{case.name}-{number}" for number in count(1)))
    paths = (case.folder / f"{name}.msh" for name in names)
    return next(p for p in paths if not p.exists() or (read_comment(p).startswith(_MARK) and not _is_input(p, case)))


def _is_input(path: Path, case: Case[GeometryDeck]) -> bool:
    file = case.deck.geometry.file
    inputs = [case.path, *(source_files(file) if file else ())]
    return path.exists() and any(other and path.samefile(other) for other in inputs)


def _stamp(deck: GeometryDeck, body: Mesh, named: Mesh) -> dict[str, Any]:
    """Empty if the body cannot be had back from the file, because a selection has taken one of its names."""
    pairs = ((body.boundaries, named.boundaries), (body.regions, named.regions))
    if not is_generated(deck.geometry) or any(not np.array_equal(a[name], b[name]) for a, b in pairs for name in a):
        return {}
    return {
        "geometry": _fingerprint(deck),
        "digest": _digest(body),
        "boundaries": list(body.boundaries),
        "regions": list(body.regions),
        "boundary_numbers": list(body.boundary_numbers.items()),
        "region_numbers": list(body.region_numbers.items()),
        "notes": body.notes,
    }


def _restore(path: Path, stamp: dict[str, Any]) -> Mesh | None:
    saved = read_mesh(path)
    body = replace(
        saved,
        boundaries={name: saved.boundaries[name] for name in stamp["boundaries"]},
        regions={name: saved.regions[name] for name in stamp["regions"]},
        boundary_numbers=dict(stamp["boundary_numbers"]),
        region_numbers=dict(stamp["region_numbers"]),
        notes=(*stamp["notes"], f"Reused the mesh in {path.name}, since the geometry is unchanged."),
    )
    return body if _digest(body) == stamp["digest"] else None


def _digest(mesh: Mesh) -> str:
    """Of the points, the cells and the members of every group."""
    groups = (members.astype("<i8").tobytes() for members in (*mesh.boundaries.values(), *mesh.regions.values()))
    return hashlib.sha256(b"/".join([mesh.digest.encode(), *groups])).hexdigest()


def _fingerprint(deck: GeometryDeck) -> str:
    """Of all that the body depends on. Files count by their content, so the folder may be moved."""
    geometry = deck.geometry
    sources = source_files(geometry.file) if geometry.file else ()
    files = [hashlib.sha256(read_bytes(path)).hexdigest() for path in sources]
    selections = [deck.regions, deck.parameters] if geometry.keep and deck.regions else []
    facts = [__version__, geometry.to_data() | {"file": files, "order": geometry.order or 2}, selections]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()
