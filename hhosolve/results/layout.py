"""Where things stand in results.h5, and how they are written and read. docs/outputs.md describes the same layout.

No name of the user's is part of a path: names are stored as JSON, and the things they name are numbered.
"""

from __future__ import annotations

import json
import platform
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import h5py
import numpy as np
from numpy.typing import NDArray

from hhosolve import __version__
from hhosolve.arrays import Floats, Ints
from hhosolve.errors import InputError
from hhosolve.mesh.record import Mesh, find_rows
from hhosolve.results import tables
from hhosolve.results.arrays import Arrays, Contents, Shapes, run_arrays, shapes_of
from hhosolve.results.bodies import BodyDrawing
from hhosolve.results.migrations import MIGRATIONS
from hhosolve.results.quadratic import pad_to_3d, quadratic_cells, quadratic_nodes
from hhosolve.results.records import VECTOR_GROUPS, DeckText, HistoryRow, RunHeader, Summary
from hhosolve.results.text import printable, to_json

PROGRAM = "hhosolve"
FORMAT_VERSION = 2


def is_result(file: h5py.File) -> bool:
    return str(file.attrs.get("program")) == PROGRAM


def format_version(file: h5py.File, path: Path) -> int:
    """The version of a file that this program can read; any other file is refused."""
    if not is_result(file):
        raise InputError(f"{path} is not a result of hhosolve")
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and hhosolve {__version__} reads up to version {FORMAT_VERSION}; "
            "install a newer hhosolve"
        )
    return version


def migrate(file: h5py.File) -> None:
    for version in range(int(file.attrs["format_version"]), FORMAT_VERSION):
        MIGRATIONS[version](file)
        file.attrs["format_version"] = version + 1


def create(file: h5py.File, header: RunHeader, result_id: str) -> None:
    mesh = header.mesh
    file.attrs.update(program=PROGRAM, format_version=FORMAT_VERSION, id=result_id)
    file.attrs["must_match"] = to_json(header.must_match)
    group = file.create_group("mesh")
    group.attrs.update(dim=mesh.dim, vertices=len(mesh.points), digest=mesh.digest)
    group.attrs.update(model=header.stored_model, thickness=header.thickness, curved=mesh.is_curved)
    group["nodes"] = pad_to_3d(quadratic_nodes(mesh))
    group["cells"] = quadratic_cells(mesh).astype(np.int32)
    file.create_group("runs")
    file.create_group("steps")
    file.create_dataset("history", shape=(0,), maxshape=(None,), chunks=(256,), dtype=h5py.string_dtype())
    _begin_run(file, header, 0.0)


def resume(file: h5py.File, header: RunHeader, t: float, rows: int) -> None:
    """Cut the history back to `rows`, and take the deck and the names of a restart from `t`."""
    migrate(file)
    file["history"].resize((rows,))
    for name in ("region", "boundaries", "regions"):
        del file["mesh"][name]
    _begin_run(file, header, t)


def append_row(file: h5py.File, row_json: str) -> None:
    history = file["history"]
    history.resize((len(history) + 1,))
    history[-1] = row_json


def append_step(file: h5py.File, t: float, arrays: Arrays, summary_json: str) -> None:
    step = _append_group(file["steps"])
    step.attrs.update(t=t, run=len(file["runs"]) - 1, shapes=to_json(shapes_of(arrays)))
    step.create_group("restart")
    step.update({**arrays, "summary": summary_json})


def read_mesh(file: h5py.File) -> Mesh:
    group = file["mesh"]
    dim = int(group.attrs["dim"])
    points, midpoints = (part.copy() for part in np.split(group["nodes"][()][:, :dim], [group.attrs["vertices"]]))
    cells = np.sort(group["cells"][()][:, : dim + 1], axis=1).astype(np.int64)
    named = _read_named(group["boundaries"])
    faces = Mesh(points, cells).faces
    boundaries = {name: find_rows(faces, vertices) for name, vertices in named.items()}
    notes = tuple(json.loads(group.attrs["notes"]))
    regions = _read_named(group["regions"])
    return Mesh(points, cells, boundaries, regions, notes, midpoints=midpoints if group.attrs["curved"] else None)


def read_model(file: h5py.File) -> tuple[str, float]:
    """The model and its thickness."""
    return file["mesh"].attrs["model"], float(file["mesh"].attrs["thickness"])


def read_id(file: h5py.File) -> str:
    return file.attrs["id"]


def read_problem(file: h5py.File) -> tuple[str, dict[str, str]]:
    """The mesh's digest, and the rest of what a restart must match."""
    return file["mesh"].attrs["digest"], json.loads(file.attrs["must_match"])


def read_region(file: h5py.File) -> tuple[Ints, list[str]]:
    region = file["mesh/region"]
    return region[()].astype(np.int64), json.loads(region.attrs["names"])


def read_decks(file: h5py.File) -> list[DeckText]:
    return [
        DeckText(*(run[name].asstr()[()] for name in ("resolved_deck", "typed_deck", "title")))
        for run in _numbered(file["runs"])
    ]


def read_history(file: h5py.File) -> list[HistoryRow]:
    return [_row(json.loads(text)) for text in file["history"].asstr()[()]]


def read_contents(file: h5py.File) -> list[Contents]:
    runs = [(_shapes(run), _body_names(run)) for run in _numbered(file["runs"])]
    steps = [(float(step.attrs["t"]), int(step.attrs["run"]), _shapes(step)) for step in _numbered(file["steps"])]
    return [Contents(t, run, shapes, *runs[run]) for t, run, shapes in steps]


def read_array(file: h5py.File, step: int, path: str) -> NDArray[Any]:
    """A tensor's 9 components come back as (3, 3)."""
    values = file[f"steps/{step}/{path}"][()]
    return values.reshape(-1, 3, 3) if values.shape[1:] == (9,) else values


def read_displacement(file: h5py.File, step: int) -> Floats:
    """(nodes, dim), without the copies of nodes."""
    return read_array(file, step, "displacement")[: len(file["mesh/nodes"]), : file["mesh"].attrs["dim"]]


def read_split_cells(file: h5py.File, run: int) -> Ints:
    return file[f"runs/{run}/cells"][()].astype(np.int64)


def read_bodies(file: h5py.File, run: int) -> list[BodyDrawing]:
    dim = file["mesh"].attrs["dim"]
    group = file[f"runs/{run}"]
    return [
        BodyDrawing(name, body["about"][:dim], body["points"][()][:, :dim], body["facets"][()].astype(np.int64))
        for name, body in zip(_body_names(group), _numbered(group["rigid_bodies"]), strict=True)
    ]


def read_restart(file: h5py.File, step: int) -> dict[str, NDArray[Any]]:
    return {unquote(name): array[...] for name, array in file[f"steps/{step}/restart"].items()}


def read_summary(file: h5py.File, step: int) -> Summary:
    return json.loads(file[f"steps/{step}/summary"][()])


def _begin_run(file: h5py.File, header: RunHeader, t: float) -> None:
    mesh = header.mesh
    deck = header.deck
    group = file["mesh"]
    group.attrs["notes"] = to_json(mesh.notes)
    group["region"] = np.asarray(header.region, dtype=np.int32)
    group["region"].attrs["names"] = to_json(list(header.region_names))
    _write_named(group.create_group("boundaries"), {name: mesh.faces[at] for name, at in mesh.boundaries.items()})
    _write_named(group.create_group("regions"), mesh.regions)
    run = _append_group(file["runs"])
    versions = {PROGRAM: __version__, "python": platform.python_version(), "numpy": np.__version__}
    run.attrs.update(start=t, versions=to_json(versions | {"h5py": h5py.__version__}))
    run.update(resolved_deck=printable(deck.resolved), typed_deck=printable(deck.typed), title=printable(deck.title))
    arrays = run_arrays(header)
    run.attrs["shapes"] = to_json(shapes_of(arrays))
    run.create_group("rigid_bodies").attrs["names"] = to_json([body.name for body in header.rigid_bodies])
    if len(arrays["nodes"]) == len(group["nodes"]):  # With no copies of nodes, hard links save the space.
        arrays |= {name: group[name] for name in ("nodes", "cells")}
    run.update(arrays)


def _shapes(group: h5py.Group) -> Shapes:
    return {path: tuple(shape) for path, shape in json.loads(group.attrs["shapes"]).items()}


def _body_names(run: h5py.Group) -> tuple[str, ...]:
    return tuple(json.loads(run["rigid_bodies"].attrs["names"]))


def _append_group(parent: h5py.Group) -> h5py.Group:
    return parent.create_group(str(len(parent)))


def _numbered(parent: h5py.Group) -> list[Any]:
    return [parent[str(number)] for number in range(len(parent))]


def _write_named(group: h5py.Group, arrays: Mapping[str, Ints]) -> None:
    group.attrs["names"] = to_json(list(arrays))
    for number, array in enumerate(arrays.values()):
        group[str(number)] = np.asarray(array, dtype=np.int32)


def _read_named(group: h5py.Group) -> dict[str, Ints]:
    arrays = (array[()].astype(np.int64) for array in _numbered(group))
    return dict(zip(json.loads(group.attrs["names"]), arrays, strict=True))


def _row(stored: dict[str, Any]) -> HistoryRow:
    """JSON's null stands for NaN, but for the count of pivots, where it stands for None."""
    for name in ("energy", "min_J", "max_J", "residuals"):
        stored[name] = np.array(stored[name], dtype=np.float64).tolist()
    for group in VECTOR_GROUPS:
        stored[group] = {name: np.array(vector, dtype=np.float64) for name, vector in stored[group].items()}
    stored["tables"] = tables.from_json(stored["tables"])
    stored["scalars"] = {name: np.nan if value is None else value for name, value in stored["scalars"].items()}
    return HistoryRow(**stored)
