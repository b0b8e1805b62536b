"""Test files as people save them give the same points, or a refusal that names the remedy."""

import numpy as np
import openpyxl
import pytest

from hhosolve.errors import InputError
from hhosolve.fitting import tables
from hhosolve.fitting.measurements import in_one_unit
from hhosolve.fitting.sources import read_tests

S = np.array([1, 1.125, 1.5, 2.25, 3.5])
P = np.array([0, 0.25, 0.75, 1.5, 2.125])


def text(head, x=S, y=P, mark=",", foot=""):
    rows = "".join(f"{a:.12g}|{b:.12g}\n" for a, b in zip(x, y, strict=True))
    return head + "\n" + (rows.replace(".", ",") if mark == ";" else rows).replace("|", mark) + foot


def read(folder, content, test="uniaxial", **options):
    (path := folder / "test.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_tests({test: path}, options)[0]


ZWICK = "Probe;A1\nBreite;4;mm\n\nDehnung;Standardkraft\n%;N/mm²"
STRIP = {"length": 25, "area": 8}
FORMS = {
    "plain": (text("stretch,nominal_stress_MPa"), {}),
    "title, units, decimal commas": (text(ZWICK, 100 * (S - 1), mark=";", foot="\nEnde;\n").encode("cp1252"), {}),
    "utf-16": (text("Strain (mm/mm)\tStress [MPa]", S - 1, mark="\t").replace("\n", "\r\n\r\n").encode("utf-16"), {}),
    "true": (text("True stress (kPa),True strain", 1000 * P * S, np.log(S)), {}),
    "machine": (text("Extension,Load\n(mm),(kN)", 25 * (S - 1), 0.008 * P), {"length": 25, "area": "4*2"}),
    "past the break": (text("stretch,stress", foot="3.51,0.9\n3.6,0.01\n"), {}),
    "no units": (text("extension,load", 25 * (S - 1), 8 * P), {"length": 25, "area": 8}),
    "spaces": (text("# stretch stress", mark="  "), {}),
    "no headings": (text("", P, S - 1), {"strain": "nominal", "stress": "nominal", "columns": "2,1"}),
    "results above": ("No,Modulus,Strength\n1,2.5,14\n\n" + text("Strain %,Stress", 100 * (S - 1)), {}),
    "grams": (text("Travel (mm),Force (gf)", 25 * (S - 1), 8 * P / 9.80665e-3), STRIP),
    "kilograms": (text("Travel,Load\ncm,Kg", 2.5 * (S - 1), 8 * P / 9.80665), {"length": 2.5, "area": 0.08}),
    "centinewtons": (text("Travel in mm,Force in cN", 25 * (S - 1), 800 * P), STRIP),
    "meganewtons": (text("Travel [mm],Force [MN]", 25 * (S - 1), 8e-6 * P), STRIP),
    "millinewtons": (text("Travel [mm],Force_mN", 25 * (S - 1), 8e3 * P), STRIP),
    "kips": (text("Travel (in),Load (kip)", S - 1, P / 6.894757293), {"length": 1, "area": 1}),
    "pounds": (text("Travel (inches),Load (lbs)", S - 1, P / 6.894757293e-3), {"length": 1, "area": 1}),
    "composed": (text("Extension ratio,Stress (gf/mm²)", S, P / 9.80665e-3), {}),
    "no units in brackets": (text("Strain (E11),sigma_n (measured)", S - 1), {}),
    "grips": (text("Grip to grip separation (mm),Stress (MPa)", 20 * S), {}),
    "by file": (text("a,b"), {"strain": {"test.csv": "stretch", "*": "percent"}, "stress": {"uniaxial": "nominal"}}),
}


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_same_points(name, tmp_path):
    (test,), _ = in_one_unit([read(tmp_path, FORMS[name][0], **FORMS[name][1])], "MPa")
    np.testing.assert_allclose([test.x, test.stress], [S, P], atol=1e-10)


@pytest.mark.parametrize(
    "head",
    [
        "Travel (mm),Load (V)",
        "Travel,Load\nmm,sthene",
        "Travel,Load in mn",
        "Travel (yd),Load (N)",
        "Travel,Load (N x 10)",
    ],
)
def test_an_unknown_unit_is_refused(head, tmp_path):
    with pytest.raises(InputError, match="is not known; write one of"):
        read(tmp_path, text(head), **STRIP)


def test_blocks_are_joined_or_named(tmp_path):
    def block(head, *columns):
        opening = "\nData Acquisition\t\t\tTime:\t9.5\tSec\nStored at:\t1\tcycle\tStored for:\t2\tsegments\n"
        return opening + head + "\n" + "".join("\t".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))

    travel, force, time = 25 * (S - 1), 8 * P, np.arange(5.0)
    first = block("Axial Displacement\tAxial Force\tTime\nmm\tN\tSec", travel[:3], force[:3], time[:3])
    other = block("Time\tTemperature\nSec\tdeg C", time[:3], 20 + time[:3])
    last = block("Time\tAxial Force\tAxial Displacement\nSec\tN\tmm", time[3:], force[3:], travel[3:])
    found = read(tmp_path, first + other + last, **STRIP)
    np.testing.assert_allclose([found.x, found.stress, found.time], [S, P, time])
    assert "2 blocks" in " ".join(found.notes) and "other headings (Time [Sec], Temp" in " ".join(found.notes)


def test_compression_with_positive_numbers(tmp_path):
    for test, head in (("compression", "strain,stress"), ("uniaxial", "Compressive strain,Compressive stress")):
        found = read(tmp_path, text(head, (S - 1) / 10), test)
        np.testing.assert_allclose([found.x, found.stress], [1 - (S - 1) / 10, -P])


def test_a_workbook_with_per_cent_cells_and_two_sheets(tmp_path):
    book = openpyxl.Workbook()
    for factor, sheet in enumerate((book.active, book.create_sheet("Planar test")), start=1):
        for row in (["A title"], [], ["strain", "stress"], *zip(S - 1, factor * P, strict=True)):
            sheet.append(list(row))
        for (cell,) in sheet["A4:A8"]:
            cell.number_format = "0.0%"
    book.save(path := tmp_path / "a.xlsx")
    (test,) = read_tests({"planar": path}, {})
    np.testing.assert_allclose([test.x, test.stress], [S, 2 * P])
    with pytest.raises(InputError, match="--sheet"):
        read_tests({"uniaxial": path}, {})


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (text(""), "--strain"),
        (text("strain,stress", 100 * (S - 1)), "may be in per cent; say what it holds with --strain"),
        (text("strain,stress"), "as a stretch would be"),
        (text("stretch,stress", S - 1), "--strain"),
        (text("strain [mm/m],stress", S - 1), "neither a ratio nor per cent"),
        (text("elongation,stress", S - 1), "--strain"),
        (text("true strain,stress", np.log(S)), "--stress"),
        (text("travel,force"), "--length"),
        (text("stretch,force"), "--area"),
        (text("Poisson's ratio,stress"), "cannot tell the meaning"),
        (text("shear strain,shear stress", S - 1), "--simple-shear"),
        ("stretch,stress\n1,0\n2,1\n3,2\nlost,lost\n4,3\n", "test.csv:5: 'lost' is not a number"),
        (text("stretch,stress", S, -P), "--compression"),
        ("stretch,stress 1,stress 2\n1,0,0\n2,1,1\n3,2,2\n", "--columns"),
        ("stretch;stress\n1,100;1,200\n1,200;2,300\n1,300;3,100\n", "--decimal"),
        (text("stretch,stress\nca. 0.9,-0.1"), "test.csv:2: 'ca. 0.9' is not a number"),
        (text("stretch,stress", foot="4,#DIV/0!\n"), "test.csv:7: '#DIV/0!' is not a number"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
        ("", "no table"),
        ("1,2\n" * 300, "1,000 bytes at most"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_what_is_ambiguous_or_damaged_is_refused(content, words, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "MAX_BYTES", 1000)
    with pytest.raises(InputError) as caught:
        read(tmp_path, content)
    assert words in str(caught.value)
