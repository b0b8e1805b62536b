"""results.xdmf: the index through which ParaView reads results.h5. It holds no text of the user's."""

from __future__ import annotations

from collections.abc import Iterable

from hhosolve.mesh.record import Mesh

XDMF_START = '<?xml version="1.0" encoding="utf-8"?>\n<!-- Written by hhosolve. -->\n'


class XdmfIndex:
    """A temporal collection. Each step names the mesh in full, because not every reader follows references."""

    def __init__(self, mesh: Mesh, data_file: str) -> None:
        self._data_file = data_file
        self._nodes, self._cells = len(mesh.points) + len(mesh.edges), len(mesh.cells)
        self._topology, self._cell_nodes = ("Triangle_6", 6) if mesh.dim == 2 else ("Tetrahedron_10", 10)
        self._grids: list[str] = []

    def __len__(self) -> int:
        return len(self._grids)

    def add(self, t: float, cell_fields: Iterable[str]) -> None:
        step = f"/steps/{len(self)}"
        cells = self._item("/mesh/cells", self._cells, self._cell_nodes, number="Int")
        parts = [
            f'<Time Value="{float(t)!r}"/>',
            f'<Topology TopologyType="{self._topology}" NumberOfElements="{self._cells}">{cells}</Topology>',
            f'<Geometry GeometryType="XYZ">{self._item("/mesh/nodes", self._nodes, 3)}</Geometry>',
            _attribute("displacement", "Vector", "Node", self._item(f"{step}/displacement", self._nodes, 3)),
        ]
        for name in cell_fields:
            kind, shape = ("Tensor", (self._cells, 9)) if name == "cauchy_stress" else ("Scalar", (self._cells,))
            parts.append(_attribute(name, kind, "Cell", self._item(f"{step}/{name}", *shape)))
        parts.append(_attribute("region", "Scalar", "Cell", self._item("/mesh/region", self._cells, number="Int")))
        body = "".join(f"      {part}\n" for part in parts)
        self._grids.append(f'    <Grid Name="body" GridType="Uniform">\n{body}    </Grid>\n')

    def text(self) -> str:
        return (
            f'{XDMF_START}<Xdmf Version="3.0"><Domain>\n'
            '  <Grid Name="results" GridType="Collection" CollectionType="Temporal">\n'
            f"{''.join(self._grids)}  </Grid>\n</Domain></Xdmf>\n"
        )

    def _item(self, path: str, *shape: int, number: str = "Float") -> str:
        return (
            f'<DataItem Dimensions="{" ".join(map(str, shape))}" NumberType="{number}" '
            f'Precision="{4 if number == "Int" else 8}" Format="HDF">{self._data_file}:{path}</DataItem>'
        )


def _attribute(name: str, kind: str, center: str, item: str) -> str:
    return f'<Attribute Name="{name}" AttributeType="{kind}" Center="{center}">{item}</Attribute>'
