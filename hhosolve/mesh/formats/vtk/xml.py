"""VTK's XML files: .vtu with any number of pieces, and .pvtu, which lists files of pieces.

meshio keeps the cells of the last piece only, and knows few of the quadratic and Lagrange cells.
"""

from __future__ import annotations

import base64
import lzma
import re
import zlib
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import numpy as np
from numpy.typing import NDArray

from hhosolve.errors import InputError
from hhosolve.mesh.formats.cells import joined_pieces, names_groups, parsing
from hhosolve.mesh.formats.text import decode, read_bytes
from hhosolve.mesh.formats.vtk.grid import unstructured_grid
from hhosolve.mesh.raw import RawMesh

_APPENDED = re.compile(rb"<AppendedData[^>]*>\s*_")
_DECOMPRESSORS: dict[str, Any] = {"vtkZLibDataCompressor": zlib.decompress, "vtkLZMADataCompressor": lzma.decompress}


def read_vtk_xml(path: Path) -> RawMesh:
    with parsing("VTK file"):
        file = _File(path)
        sources = [piece.attrib["Source"] for piece in file.root.iterfind("PUnstructuredGrid/Piece")]
        files = [_File(path.parent / source.replace("\\", "/")) for source in sources] or [file]
        if not (pieces := [piece for file in files for piece in file.pieces()]):
            raise InputError("the file holds no cells")
        return joined_pieces(pieces)


def parse_xml(data: bytes) -> Element:
    """The declaration goes, since a file that has been saved again may no longer have the encoding that it names."""
    return fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", decode(data)).strip())


class _File:
    def __init__(self, path: Path) -> None:
        data = read_bytes(path)
        self._appended = memoryview(b"")
        self._is_raw = False
        if start := _APPENDED.search(data):
            self._appended = memoryview(data)[start.end() :]
            self._is_raw = b"raw" in start[0]
            data = data[: start.start()] + b"</VTKFile>"
        self.root = parse_xml(data)
        self._byte_order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self._word = self._dtype(self.root.get("header_type", "UInt32"))

    def pieces(self) -> list[RawMesh]:
        if (dataset := self.root.attrib["type"]) != "UnstructuredGrid":
            raise InputError(
                f"the file holds VTK's {dataset}, not an unstructured grid; apply ParaView's filter Merge Blocks or "
                "Append Datasets, and save the result as .vtu"
            )
        pieces = self.root.iterfind("UnstructuredGrid/Piece")
        return [self._piece(piece) for piece in pieces if int(piece.attrib["NumberOfCells"])]

    def _piece(self, piece: Element) -> RawMesh:
        points = self._array(piece.findall("Points/DataArray")[0]).reshape(int(piece.attrib["NumberOfPoints"]), -1)
        cells = {array.get("Name"): array for array in piece.iterfind("Cells/DataArray")}
        types, ends, nodes = (self._array(cells[key]).astype(np.int64) for key in ("types", "offsets", "connectivity"))
        if len(types) != (stated := int(piece.attrib["NumberOfCells"])):
            raise InputError(f"a piece says that it has {stated} cells, but holds {len(types)}")
        named = ((array.get("Name", ""), array) for array in piece.iterfind("CellData/DataArray"))
        arrays = {name: self._cell_array(array, stated) for name, array in named if names_groups(name)}
        return unstructured_grid(points.astype(np.float64), types, np.append(0, ends), nodes, arrays)

    def _cell_array(self, array: Element, count: int) -> NDArray[Any]:
        is_packed = array.get("type") == "Bit" and array.get("format", "ascii") != "ascii"
        return np.unpackbits(self._array(array), count=count) if is_packed else self._array(array)

    def _dtype(self, name: str) -> np.dtype[Any]:
        code = "uint8" if name == "Bit" else name.lower()
        return np.dtype(code).newbyteorder(self._byte_order)  # type: ignore[arg-type]

    def _array(self, array: Element) -> NDArray[Any]:
        dtype = self._dtype(array.attrib["type"])
        stored = array.get("format", "ascii")
        text = " ".join([array.text or "", *(child.tail or "" for child in array)])
        if stored == "ascii":
            return np.array(text.split(), dtype=np.float64 if dtype.kind == "f" else np.int64)
        if stored == "binary":
            return np.frombuffer(self._unpack(_from_base64("".join(text.split()).encode())), dtype)
        start = int(array.attrib["offset"])
        if self._is_raw:
            return np.frombuffer(self._unpack(self._appended[start:]), dtype)
        offsets = (int(other.get("offset", 0)) for other in self.root.iter("DataArray"))
        end = min((offset for offset in offsets if offset > start), default=len(self._appended))
        return np.frombuffer(self._unpack(_from_base64(bytes(self._appended[start:end]).split(b"<")[0].strip())), dtype)

    def _unpack(self, data: memoryview) -> bytes:
        """A count of bytes and the bytes; or, if compressed, a count of blocks, two sizes, their sizes and them."""
        count = int(np.frombuffer(data, self._word, 1)[0])
        size = self._word.itemsize
        if not (compressor := self.root.get("compressor")):
            return bytes(data[size : size + count])
        if compressor not in _DECOMPRESSORS:
            raise InputError(f"{compressor} is not supported; save the file with ZLib or with no compression")
        ends = np.cumsum([size * (3 + count), *np.frombuffer(data, self._word, count, 3 * size).tolist()])
        return b"".join(_DECOMPRESSORS[compressor](data[ends[i] : ends[i + 1]]) for i in range(count))


def _from_base64(text: bytes) -> memoryview:
    """The header and the data may each be encoded alone, with padding between them."""
    return memoryview(b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", text))))
