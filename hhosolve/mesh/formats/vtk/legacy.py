"""Unstructured grids in VTK's legacy format, as text or binary, with the cell lists of versions 4 and 5."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhosolve.arrays import Ints, bounds
from hhosolve.errors import InputError
from hhosolve.mesh.formats.cells import names_groups, parsing
from hhosolve.mesh.formats.text import decode, plain
from hhosolve.mesh.formats.vtk.grid import unstructured_grid
from hhosolve.mesh.raw import RawMesh

_TYPES = {"float": "f4", "double": "f8", "char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtkidtype": "i4"}
_CELL_ARRAY = (
    rb"SCALARS +(\S+) +(\w+)[ 1\r]*\n\s*LOOKUP_TABLE +\S+|COLOR_SCALARS +(\S+) +(1)"
    rb"|(?:GLOBAL|PEDIGREE)_IDS +(\S+) +(\w+)|^(\S+) +1 +%d +([a-z]\w+)|(POINT_DATA) +\d+"
)
"""Its groups are a name and a type, or else the end of the cell data."""
_COLOUR = "1"
"""Stands for the type of COLOR_SCALARS, as which VTK writes the active scalars if they are unsigned bytes."""


def read_legacy_vtk(data: bytes) -> RawMesh:
    with parsing("VTK file"):
        file = _File(data)
        file.seek(rb"DATASET +\w+")
        count, dtype = file.seek(rb"POINTS +(\d+) +(\w+)")
        points = file.numbers(3 * int(count), dtype).reshape(-1, 3).astype(np.float64)
        limits, nodes = _cells(file)
        types = file.numbers(int(file.seek(rb"CELL_TYPES +(\d+)")[0]), "int")
        return unstructured_grid(points, types, limits, nodes, _cell_arrays(file, len(types)))


class _File:
    def __init__(self, data: bytes) -> None:
        self._is_binary = re.search(rb"\nBINARY\s", data[:1000], re.IGNORECASE) is not None
        self._data = data if self._is_binary else plain(data)
        self._position = 0

    def find(self, pattern: bytes) -> list[str] | None:
        """Go past the next line that ends with the pattern, if there is one, and return the groups that matched."""
        line = re.compile(rb"(?:%b)[ \t\r]*\n" % pattern, re.MULTILINE | re.IGNORECASE)
        if not (match := line.search(self._data, self._position)):
            return None
        self._position = match.end()
        return [decode(group) for group in match.groups() if group is not None]

    def seek(self, pattern: bytes) -> list[str]:
        if (groups := self.find(pattern)) is None:
            raise KeyError(pattern.split()[0].decode())
        return groups

    def numbers(self, count: int, type_name: str) -> NDArray[Any]:
        sign, _, name = type_name.lower().rpartition("_")
        code = _TYPES.get(name) or name.removeprefix("vtktype")
        dtype = np.dtype(code.replace("i", "u") if sign == "unsigned" else code).newbyteorder(">")
        wide = np.float64 if dtype.kind == "f" else np.int64
        if self._is_binary:
            values = np.frombuffer(self._data, dtype, count, self._position)
            self._position += values.nbytes
            return values.astype(wide)
        words = self._data[self._position :].split(maxsplit=count)
        if len(words) < count:
            raise ValueError(f"{count} numbers are announced, but {len(words)} follow")
        self._position = len(self._data) - sum(map(len, words[count:]))
        return np.array(words[:count]).astype(wide)

    def array(self, count: int, type_name: str) -> NDArray[Any]:
        """As `numbers`, but also bits, which a binary file packs, and colours, which a text gives over 255."""
        if type_name == _COLOUR:
            if self._is_binary:
                return self.numbers(count, "unsigned_char")
            return np.rint(255 * self.numbers(count, "float"))
        if type_name.lower() == "bit":
            if self._is_binary:
                return np.unpackbits(self.numbers((count + 7) // 8, "unsigned_char").astype(np.uint8), count=count)
            return self.numbers(count, "int")
        return self.numbers(count, type_name)


def _cells(file: _File) -> tuple[Ints, Ints]:
    """Where each cell's nodes start, and the nodes."""
    count, size, *offset_type = file.seek(rb"CELLS +(\d+) +(\d+)(?:\s+OFFSETS +(\w+))?")
    if offset_type:
        return file.numbers(int(count), offset_type[0]), file.numbers(int(size), file.seek(rb"CONNECTIVITY +(\w+)")[0])
    values = file.numbers(int(size), "int")
    listed = values.tolist()
    heads = []
    position = 0
    while position < len(listed):  # each cell is its number of nodes and then these
        heads.append(position)
        position += 1 + max(listed[position], 0)
    if len(heads) != int(count):
        raise InputError(f"the file says that it has {count} cells, but holds {len(heads)}")
    return bounds(values[heads]), np.delete(values, heads)


def _cell_arrays(file: _File, count: int) -> dict[str, NDArray[Any]]:
    arrays = {}
    if file.find(rb"CELL_DATA +\d+") is not None:
        while len(header := file.find(_CELL_ARRAY % count) or []) == 2:
            if names_groups(header[0]):
                arrays[header[0]] = file.array(count, header[1])
    return arrays
