"""The HTML page, and the choice of its curves."""

from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from click.testing import CliRunner

from hhosolve.cli.report import report
from hhosolve.errors import InputError
from hhosolve.mesh.nodes import face_nodes
from hhosolve.report import contact, curves
from hhosolve.report.page import page, write_report
from hhosolve.report.shapes import Shape
from hhosolve.results import HistoryRow, ResultWriter, SurfaceFields, open_result
from hhosolve.results.quadratic import quadratic_nodes
from results import synthetic
from results.checks import FOUR_FILES, listing

MARKUP = '<script>alert("$body")</script>'


class Parsed(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def history(**groups):
    """Two steps, with vectors in proportion to t."""

    def scaled(t):
        return {group: {name: t * np.array(v) for name, v in vectors.items()} for group, vectors in groups.items()}

    return [HistoryRow(t, 1, [], t**2, 1, 1, **scaled(t)) for t in (0.5, 1.0)]


@pytest.mark.parametrize("dim", [2, 3])
def test_the_page_is_whole_offline_and_plain_text(tmp_path, dim):
    mesh = synthetic.box(dim, names=synthetic.AWKWARD_NAMES)
    with ResultWriter(tmp_path, synthetic.header(mesh, deck=f"title: {MARKUP}\n", title=MARKUP)) as writer:
        for t in (0, 0.5):
            synthetic.advance(writer, mesh, t)
        writer.finish(synthetic.summary(0.5, "stopped", warnings=[f"unstable {MARKUP}"], seconds={"total": 1.25}))
    outcome = CliRunner().invoke(report, [str(tmp_path)], catch_exceptions=False)
    assert outcome.output == f"Wrote {tmp_path / 'report.html'}\n"
    parsed = Parsed((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "script" not in parsed.tags
    assert len(parsed.sources) == 7
    assert all(source.startswith("data:image/") for source in parsed.sources)
    for text in ("stopped short at t = 0.5", "von Mises", f"unstable {MARKUP}", f"title: {MARKUP}", "_côté 面", "1.25"):
        assert text in parsed.text


def test_the_page_shows_bodies_contact_cavities_and_dissipation(tmp_path, monkeypatch):
    monkeypatch.setattr("hhosolve.report.markup.encode", lambda figure, kind: b"")
    synthetic.press(tmp_path, synthetic.box(2, 4))
    text = Parsed(page(open_result(tmp_path))).text
    for words in (
        "Force against travel",
        "Tangent stiffness of lid",
        "shaded where the surface sticks",
        "Pressure against volume",
        "hysteresis loop",
        "estimated error of 2.5 %",
        "Where the error sits",
        "singular corner",
    ):
        assert words in text


def test_the_pressure_is_charted_along_the_deformed_surface():
    mesh = synthetic.box(2, 8)
    nodes, faces = quadratic_nodes(mesh), mesh.boundary_faces
    pressure = synthetic.contact_pressure(nodes[face_nodes(mesh, faces)], 1) * (1 + nodes[face_nodes(mesh, faces), 1])
    top, base = contact.zones(Shape(mesh, nodes * [1, 0]), SurfaceFields(faces, {"contact_pressure": pressure}))
    assert (top.points[0, 0].tolist(), base.points[0, 0].tolist()) == ([1.5, 1], [0.5, 0])
    np.testing.assert_allclose(top.fields["contact_pressure"], 8 * top.distance * (1 - top.distance))


def test_a_run_that_got_nowhere_has_a_page(tmp_path):
    mesh = synthetic.box(2, names=())
    with ResultWriter(tmp_path, synthetic.header(mesh, fields=[])) as writer:
        assert "interrupted at t = 0" in page(open_result(tmp_path))
        synthetic.advance(writer, mesh, 0)
        assert "Greatest displacement at a node: 0." in page(open_result(tmp_path))


def test_the_page_moves_with_its_result_and_replaces_no_other_file(tmp_path):
    mesh = synthetic.box(2)
    with ResultWriter(tmp_path, synthetic.header(mesh)):
        write_report(open_result(tmp_path))
    assert "report.html" in listing(synthetic.run(tmp_path, mesh).previous)
    assert listing(tmp_path) == sorted([*FOUR_FILES, "previous"])
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="not written by hhosolve"):
        write_report(open_result(tmp_path))
    with pytest.raises(InputError, match=r"must end in \.html"):
        write_report(open_result(tmp_path), tmp_path / "results.h5")


def test_force_is_drawn_only_where_it_does_work():
    steps = history(
        reactions={"base": [0, 5], "punch": [1e-3, -5], "oblique": [2, -2]},
        loads={"side": [3, 0]},
        displacements={"base": [0, 0], "punch": [1e-4, -0.2], "oblique": [0.1, 0.1], "side": [0.1, 0.3]},
    )
    punch, side = curves.force_displacement(steps)
    assert (punch.name, punch.quantity, side.name, side.quantity) == (
        ("punch", "reaction along -y", "side", "load along x")
    )
    np.testing.assert_allclose([punch.x, punch.y], [[0.1, 0.2], [2.5, 5]])


def test_a_moment_is_drawn_only_if_it_is_of_note():
    steps = history(
        reactions={"pushed": [0, 5], "twisted": [1e-9, 0], "idle": [0, 0]},
        moments={"pushed": [0.1], "twisted": [0.1], "idle": [1e-12]},
    )
    assert [(curve.name, curve.quantity) for curve in curves.moments(steps, size=1)] == [("twisted", "z")]


def test_a_probe_that_a_restart_added_has_a_gap():
    first, second = history(probes={"late": [0, 2]})
    (curve,) = curves.probes([replace(first, probes={}), second], size=1)
    np.testing.assert_equal(curve.y, [np.nan, 2])
