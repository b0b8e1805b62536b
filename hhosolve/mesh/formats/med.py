"""Salome's MED format, read from its HDF5 layout: gmsh loses the node groups, and meshio reads only a lone mesh."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

import h5py
import numpy as np

from hhosolve.arrays import Ints
from hhosolve.errors import InputError, Mistake, suggest
from hhosolve.mesh import raw
from hhosolve.mesh.formats.text import decode
from hhosolve.mesh.raw import Block, Group, RawMesh, join

_KINDS = {
    "SE": raw.LINE,
    "TR": raw.TRIANGLE,
    "QU": raw.QUADRILATERAL,
    "TE": raw.TETRAHEDRON,
    "T1": raw.TETRAHEDRON,
    "PY": raw.PYRAMID,
    "P13": raw.PYRAMID,
    "PE": raw.PRISM,
    "P15": raw.PRISM,
    "P18": raw.PRISM,
    "HE": raw.HEXAHEDRON,
    "H2": raw.HEXAHEDRON,
}
"""By the start of the type's code. MED numbers the nodes of a cell as VTK does those of its mirror image."""
_POINT = "PO1"
_NAME_LENGTH = 80


def read_med(path: Path, choice: str | None) -> RawMesh:
    try:
        with h5py.File(path, "r", locking=False) as file:
            name = _choose(list(file["ENS_MAA"]), choice)
            mesh = file["ENS_MAA"][name]
            return _read(mesh, mesh["FAS"] if "FAS" in mesh else file.get(f"FAS/{name}", {}))
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"this is not a MED file with an unstructured mesh ({error}); export it again") from error


def _choose(names: list[str], choice: str | None) -> str:
    if choice is None and len(names) > 1:
        message = f"the file holds {len(names)} meshes: {', '.join(names)}; choose one with `mesh: NAME` in `geometry`"
        raise InputError(message)
    if choice is not None and choice not in names:
        raise InputError(Mistake(f"the file holds no mesh '{choice}'; {suggest(choice, names)}", ("mesh",)))
    return choice or min(names)


def _read(mesh: h5py.Group, families: h5py.Group) -> RawMesh:
    state = mesh if "NOE" in mesh else mesh[min(mesh)]  # since MED 3, a mesh has a state for each time
    coordinates = state["NOE/COO"]
    found = RawMesh(coordinates[()].reshape(-1, coordinates.attrs["NBR"]).T)
    element_families = []
    for code, elements in state["MAI"].items():
        if code == _POINT:
            continue
        if not (kind := _KINDS.get(code) or _KINDS.get(code[:2])):
            raise InputError(f"polygons and polyhedra ({code}) are not supported; mesh the part with tetrahedra")
        nodes = elements["NOD"][()].reshape(-1, elements["NOD"].attrs["NBR"]).T.astype(np.int64) - 1
        found.add(Block(kind, nodes))
        element_families.append(elements["FAM"][()] if "FAM" in elements else np.zeros(len(nodes), dtype=np.int64))
    found.groups = [Group(*group) for group in _groups(families.get("ELEME", {}), join(element_families)).items()]
    if "FAM" in state["NOE"]:
        found.node_sets = _groups(families.get("NOEUD", {}), state["NOE/FAM"][()])
    return found


def _groups(families: h5py.Group, family_of: Ints) -> dict[str, Ints]:
    """The members of each group. Each node or element is in one family, and a family lists its groups."""
    numbers = defaultdict(list)
    for family in families.values():
        names = family["GRO/NOM"][()].tobytes() if "GRO" in family else b""
        for start in range(0, len(names), _NAME_LENGTH):
            if name := names[start : start + _NAME_LENGTH].partition(b"\0")[0].strip():
                numbers[decode(name)].append(family.attrs["NUM"])
    return {name: np.flatnonzero(np.isin(family_of, numbers[name])) for name in sorted(numbers)}
