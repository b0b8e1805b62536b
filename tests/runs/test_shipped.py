"""A small version of every shipped case, every deck in the docs, and the built package."""

import math
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
from toolkit import CASES, ROOT

import hhosolve
from hhosolve.deck import load_deck

COARSE_CURVED = {"geometry.size": 0.45, "geometry.curvature": 0, "geometry.order": 2}
COARSE_SPHERE = {"geometry.size": 0.5, "geometry.curvature": 6, "geometry.order": 2, "load_steps": {"count": 5}}
FITTED_SEAL = {"geometry.size": 0.5, "load_steps.end": 1, "load_steps.count": 5}
COARSE_RING = {"geometry.size": 0.24, "load_steps.count": 2}
COARSE_SEAL = {"geometry.size": 0.21, "load_steps.count": 2}
AT_THE_FOLD = [{"center": [3.2, 4, 0], "radius": 1, "size": 1}]
COARSE_HOSE = {"geometry.size": 4, "geometry.curvature": 8, "geometry.refine": AT_THE_FOLD, "load_steps.count": 2}
COARSE_BUSH = {"geometry.size": 4, "load_steps.count": 2}
UP_TO_THE_PEAK = {"geometry.size": 4, "load_steps": {"count": 2}}


def balloon(a):
    """The pressure in the thick neo-Hookean sphere whose bore is stretched by a."""
    b = (1 + (a**3 - 1) / 1.025**3) ** (1 / 3)
    return 0.4 * (2 / b + b**-4 / 2 - 2 / a - a**-4 / 2)


# Name: the settings that make it small, a path into the summary, its reference value, and the small mesh's tolerance.
# A path that starts with a number leads into the history's row at that load. The references are those of the decks and
# of docs/validation.md, but for those that name a program in benchmarks/peers. "Fine" is that mesh of docs/contact.md:
# no outside value is known for those cases, so their tolerance is just above the small mesh's distance from it.
SMALL = {
    "annulus": ({"geometry.size": 0.1, "geometry.order": 2}, ("probes", "rim", 0), 3**0.5 - 1, 0.001),
    "balloon": ({"geometry.size": 2, "load_steps.count": 4}, ("cavities", "inside", "pressure"), balloon(3), 0.002),
    "bellows": ({"geometry.size": 3, "load_steps.count": 1}, ("probes", "lid", 2), 16.885, 0.02),  # its section, k = 2
    "bellows_section": (
        {"geometry.size": 0.8, "method.k": 2},
        ("reactions", "base", 1),
        -0.025 * math.pi * 7.15**2,
        0.003,
    ),
    "block": ({"geometry.size": 0.45}, ("reactions", "punch", 2), -4.768, 0.035),  # taylor_hood, P2-P1 on this mesh
    "block_hdg": ({"geometry.size": 0.45, "load_steps.count": 2}, ("reactions", "punch", 2), -4.768, 0.1),  # stiffer
    "bonded_disc": ({}, ("reactions", "top", 1), -0.13014, 0.001),
    "boot": ({"geometry.size": 1.5, "load_steps.count": 3}, ("reactions", "top", 1), -28.12, 0.002),  # fine
    "bump_stop": (UP_TO_THE_PEAK, ("rigid_bodies", "striker", "force", 1), -3178, 0.008),  # ngsolve_friction
    "bushing": ({}, ("moments", "bore", 0), 561.47, 0.002),
    "cook": ({"geometry.size": 4}, ("probes", "tip", 1), 10.59529, 0.003),
    "cylinder": (COARSE_CURVED, (0.3, "reactions", "top", 2), -0.03156, 0.005),  # sheared_cylinder 0.2
    "door_seal": (
        {"geometry.size": 0.9, "load_steps.count": 2},
        ("contacts", "door", "force", 1),
        -72.8,
        0.005,
    ),  # fine
    "cylinder_hdg": (  # as "cylinder", at its load of 0.3
        COARSE_CURVED | {"load_steps.count": 1, "boundary_conditions.1.displacement": [-0.3] * 3},
        ("reactions", "top", 2),
        -0.03156,
        0.035,
    ),
    "manufactured": ({"geometry.size": 0.36}, ("errors", "gradient"), 9.4e-3, 0.1),  # the paper's table 1
    "oden_sheet": ({}, ("reactions", "grip", 0), 119.895, 3e-4),
    "oden_tube": ({}, ("probes", "bore", 0), 7.18187, 3e-4),
    "oring": (COARSE_RING, ("contacts", "lid", "force", 1), -101.0, 0.004),  # ngsolve_friction
    "oring_pressure": (COARSE_SEAL, ("contacts", "lid", "force", 1), -394.1, 0.014),  # fine
    "pad": ({"load_steps.count": 1}, ("reactions", "top", 2), -60.274, 0.005),
    "piston_seal": (FITTED_SEAL, ("contacts", "bore", "force", 1), -12.70, 0.02),  # the deck's own mesh
    "pinched_hose": (COARSE_HOSE, ("contacts", "bar", "force", 1), -2.301, 0.01),  # fine
    "preloaded_bush": (COARSE_BUSH, ("rigid_bodies", "shaft", "displacement", 0), 0.8099, 0.009),  # fine
    "roller": ({"geometry.size": 40}, ("contacts", "plate", "force", 1), -707.0, 0.003),  # ngsolve_contact
    "sphere": (COARSE_SPHERE, (0.6, "energy"), 7.8532, 0.002),  # references cavities
    "spp_block": ({"geometry.size": 17}, ("probes", "middle", 2), -20.00, 0.005),
    "tube": ({}, ("probes", "bore", 0), 0.5, 2e-4),
    "turek_hron": ({"geometry.size": 0.01}, ("probes", "tip", 1), -0.0661, 0.005),
}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("deck", sorted(CASES.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_shipped_case_meets_its_number(tmp_path, deck):
    assert deck.read_text().startswith("# yaml-language-server: $schema=../schemas/case.schema.json")
    settings, path, reference, tolerance = SMALL[deck.stem]
    outcome = hhosolve.run(deck, tmp_path, settings=settings)
    value = summary = outcome.summary
    assert (summary["status"], summary["negative_pivots"]) == ("converged", 0)
    if isinstance(path[0], float):
        row = next(row for row in outcome.open().history if row.t == pytest.approx(path[0]))
        value, path = getattr(row, path[1]), path[2:]
    for key in path:
        value = value[key]
    assert value == pytest.approx(reference, rel=tolerance)


def yaml_blocks():
    for page in PAGES:
        for number, text in enumerate(re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL)):
            yield pytest.param(text, id=f"{page.stem}-{number}")


@pytest.mark.parametrize("text", list(yaml_blocks()))
def test_a_deck_in_the_docs_is_valid(tmp_path, text):
    """A whole deck is meshed and checked. A fragment is loaded with the keys that it lacks."""
    required = {
        "geometry": "{shapes: [{box: {min: [0, 0, 0], max: [1, 1, 1]}}], size: 1}",
        "material": "{law: neo_hookean, mu: 1, lambda: 1}",
        "boundary_conditions": "[{boundary: all, displacement: [0, 0, 0]}]",
    }
    missing = [f"{key}: {value}\n" for key, value in required.items() if not re.search(f"^{key}:", text, re.MULTILINE)]
    (deck := tmp_path / "case.yaml").write_text(text + "".join(missing))
    shutil.copy(CASES / "bellows.step", tmp_path)
    assert load_deck(deck).deck.material if missing else hhosolve.check(deck)["unknowns"]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_wheel_holds_every_module_deck_and_the_schema(tmp_path):
    source = tmp_path / "source"
    for name in ("hhosolve", "cases", "schemas"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__", "*.results", "*.msh"))
    wanted = {str(path.relative_to(source)).removeprefix("hhosolve/") for path in source.rglob("*") if path.is_file()}
    for name in ("setup.cfg", "setup.py", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools.build_meta import build_wheel; build_wheel('.')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("*.whl"))) as wheel:
        assert wanted <= {name.removeprefix("hhosolve/") for name in wheel.namelist()}
