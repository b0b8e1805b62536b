"""results.xdmf: the index through which ParaView reads results.h5."""

from __future__ import annotations

import re
from collections.abc import Iterator

from hhosolve.results.arrays import Contents

XDMF_START = '<?xml version="1.0" encoding="utf-8"?>\n<!-- Written by hhosolve. -->\n'

_QUADRATIC = {3: "Edge_3", 6: "Triangle_6", 10: "Tetrahedron_10"}
_LINEAR = {2: "Polyline", 3: "Triangle"}
_KINDS = {(): "Scalar", (3,): "Vector", (9,): "Tensor"}
_INTEGERS = ("cells", "facets", "region")
_PLAIN_NAME = re.compile(r"[A-Za-z]\w{0,39}", re.ASCII)
"""The only text of the user's that the index holds."""


class XdmfIndex:
    """A temporal collection for the body, one for its surface fields and one for each rigid body.

    Each step names the mesh in full, because not every reader follows references.
    """

    def __init__(self, data_file: str) -> None:
        self._data_file = data_file
        self._steps = 0
        self._collections: dict[str, list[str]] = {}

    def __len__(self) -> int:
        return self._steps

    def add(self, contents: Contents) -> None:
        time = f'      <Time Value="{float(contents.t)!r}"/>\n'
        for name, grid in _Step(self._data_file, self._steps, contents).grids():
            text = f'    <Grid Name="{name}_at_{self._steps}" GridType="Uniform">\n{time}{grid}    </Grid>\n'
            self._collections.setdefault(name, []).append(text)
        self._steps += 1

    def text(self) -> str:
        collections = "".join(
            f'  <Grid Name="{name}" GridType="Collection" CollectionType="Temporal">\n{"".join(grids)}  </Grid>\n'
            for name, grids in self._collections.items()
        )
        return f'{XDMF_START}<Xdmf Version="3.0"><Domain>\n{collections}</Domain></Xdmf>\n'


class _Step:
    def __init__(self, data_file: str, number: int, contents: Contents) -> None:
        self._data_file = data_file
        self._contents = contents
        self._step = f"/steps/{number}/"
        self._run = f"/runs/{contents.run}/"
        self._shapes = {self._step + path: shape for path, shape in contents.shapes.items()}
        self._shapes |= {self._run + path: shape for path, shape in contents.run_shapes.items()}
        self._shapes["/mesh/region"] = contents.run_shapes["cells"][:1]

    def grids(self) -> Iterator[tuple[str, str]]:
        """The name and the content of each. All have a `displacement`, so that one filter moves them together."""
        step = self._step
        run = self._run
        fields = [*self._fields("nodal", "Node"), *self._fields("cell", "Cell")]
        fields.append(self._attribute("region", "Cell", "/mesh/region"))
        yield "body", self._grid(_QUADRATIC, f"{run}cells", f"{run}nodes", f"{step}displacement", *fields)
        if f"{step}surface/cells" in self._shapes:
            paths = (f"{step}surface/{name}" for name in ("cells", "nodes", "displacement"))
            yield "surface", self._grid(_QUADRATIC, *paths, *self._fields("surface", "Node"))
        for number, name in enumerate(self._contents.bodies):
            body = f"rigid_bodies/{number}"
            if self._shapes[f"{run}{body}/facets"][0]:
                label = f"rigid_{name if _PLAIN_NAME.fullmatch(name) else number}"
                yield label, self._grid(_LINEAR, f"{run}{body}/facets", f"{run}{body}/points", step + body)

    def _grid(self, topologies: dict[int, str], *parts: str) -> str:
        """The parts are the paths of the cells, the nodes and the displacement, and then the other attributes."""
        cells, nodes, displacement, *attributes = parts
        count, corners = self._shapes[cells]
        sizes = f'NumberOfElements="{count}"' + (' NodesPerElement="2"' if corners == 2 else "")
        lines = [
            f'<Topology TopologyType="{topologies[corners]}" {sizes}>{self._item(cells)}</Topology>',
            f'<Geometry GeometryType="XYZ">{self._item(nodes)}</Geometry>',
            self._attribute("displacement", "Node", displacement),
            *attributes,
        ]
        return "".join(f"      {line}\n" for line in lines)

    def _fields(self, kind: str, center: str) -> list[str]:
        return [self._attribute(name, center, self._step + path) for name, path in self._contents.fields(kind).items()]

    def _attribute(self, name: str, center: str, path: str) -> str:
        kind = _KINDS[self._shapes[path][1:]]
        return f'<Attribute Name="{name}" AttributeType="{kind}" Center="{center}">{self._item(path)}</Attribute>'

    def _item(self, path: str) -> str:
        number = 'NumberType="Int" Precision="4"' if path.endswith(_INTEGERS) else 'NumberType="Float" Precision="8"'
        dimensions = " ".join(map(str, self._shapes[path]))
        return f'<DataItem Dimensions="{dimensions}" {number} Format="HDF">{self._data_file}:{path}</DataItem>'
