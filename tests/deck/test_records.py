import json

import pytest
from deck.samples import FULL, SMALL
from pydantic import ValidationError

from hhosolve.deck.geometry import Cylinder, Rectangle


def test_defaults(load):
    deck = load(SMALL).deck
    assert (deck.method.name, deck.method.k, deck.method.beta0) == ("tHHO", 1, "auto")
    assert deck.load_steps.times == pytest.approx([step / 10 for step in range(1, 11)])
    assert deck.material[0].theta == "log(J)"


def test_records_are_frozen(load):
    with pytest.raises(ValidationError, match="frozen"):
        load(SMALL).deck.method.k = 2


def test_numbers_are_computed_and_names_made_standard(load):
    deck = load(FULL).deck
    assert deck.parameters == {"lambda": 200, "mu": 2, "n": 2}
    defaults = {"beta0": "auto", "cell_degree": "k", "stabilisation": "HHO"}
    assert deck.method.to_data() == defaults | {"name": "uHHO", "k": 2, "gradient": "RTN+1", "quadrature": 8}
    assert deck.boundaries == {"top": "z == n", "7": (3,), "faces": (1, 2), "1e3": "x == 0"}
    assert deck.boundary_conditions[0].boundary == ("top", "7")
    assert [c.kind for c in deck.boundary_conditions] == ["displacement", "symmetry", "pressure", "traction", "force"]
    assert deck.load_steps.times == (0.5, 1, 2)
    assert deck.output.fields == ("displacement", "von_mises")


def test_shape_steps(load):
    steps = load(FULL).deck.geometry.shapes
    assert [step.operation for step in steps] == ["add", "add", "cut", "imprint", "add", "intersect"]
    assert [step.label for step in steps] == ["pad", None, "bore", "patch", None, None]
    assert steps[2].shape == Cylinder(base=(0, 0, 0), axis=(0, 0, 1), radius=0.1)
    assert steps[5].shape.profile == Rectangle(min=(0, -5), max=(5, 5))


def test_alternative_constants(load):
    laws = load(FULL).deck.material
    assert (laws[0].mu, laws[0].lambda_) == pytest.approx((1.2, 1.2))
    assert (laws[2].mu, laws[2].lambda_) == (1, 0)
    assert (laws[3].bulk, laws[4].bulk) == (200, 100)


def test_expressions_compile_with_parameters_and_curves(load):
    deck = load(FULL).deck
    assert deck.compile_load(deck.boundary_conditions[2].pressure)(t=0.25) == 1
    assert deck.compile_condition(deck.boundaries["top"])(z=[1, 2]).tolist() == [False, True]
    assert deck.compile_energy(deck.material[-1].energy)(I1bar=4, C11=3) == 5
    assert deck.compile_volumetric(deck.material[-1].volumetric)(J=2) == 200


@pytest.mark.parametrize("text", [SMALL, FULL], ids=["small", "full"])
def test_resolved_deck_loads_again(load, text):
    case = load(text)
    assert load(case.resolved_yaml).deck == case.deck
    assert load(json.dumps(case.resolved)).deck == case.deck


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("material.lamda=1", "material.lamda: unknown key 'lamda'; did you mean 'lambda'?"),
        ("material.law=neo_hooke", "did you mean 'neo_hookean'"),
        ("material.law=", "material.law: this key is required; the choices are neo_hookean"),
        ("material.mu=0", "must be above 0"),
        ("material.mu=.nan", "must be finite"),
        ("material.mu=true", "expected a number, but found true"),
        ("material.mu=x", "'x' is not known here"),
        ("material.lambda=-1", "bulk modulus"),
        ("material.E=1", "either mu and lambda, or E and nu"),
        ("material.theta=I1", "'I1' is not known here"),
        ("material={law: neo_hookean, E: 1, nu: 0.5}", "below 0.5"),
        ("material={law: mooney_rivlin, C10: 1, C01: -1, bulk: 9}", "initial shear modulus"),
        ("material={law: neo_hookean, mu: 1, bulk: 9}", "C10 = mu / 2 with bulk or D1"),
        ("material={law: neo_hookean, C10: 1, D1: 1, theta: J - 1}", "theta needs mu and lambda"),
        ("material={law: ogden, mu: [1, -2], alpha: [2, -2], bulk: 9}", "name them classic_mu"),
        ("material.mullins={r: 2, m: 0}", "must not both be 0"),
        ("material.prony=[{g: 0.5, tau: 1}, {g: 0.5, tau: 2}]", "sum of g must be below 1"),
        ("material.moduli=long_term", "only beside `prony`"),
        ("material={law: yeoh, C10: 1}", "bulk, or D1 = 2 / bulk, is required"),
        ("material={law: yeoh, C10: 1, D1: 0}", "incompressible"),
        ("material={law: yeoh, C10: 1, D1: 1, bulk: 2}", "only one"),
        ("material={law: ogden, mu: [1, 2], alpha: 2, bulk: 9}", "mu lists 2 and alpha 1"),
        ("material={law: ogden, mu: 1, alpha: 0, bulk: 9}", "must not be 0"),
        ("material={law: ogden, mu: -1, alpha: 2, bulk: 9}", "initial shear modulus"),
        ("material={law: gent, mu: 1, Jm: 0, bulk: 9}", "material.Jm: must be above 0"),
        ("material={law: arruda_boyce, mu: 1, lambda_m: 1, bulk: 9}", "must be above 1"),
        ("material=[{law: formula, energy: I1, region: a}, {law: formula, energy: I1}]", "material.1: each of several"),
        ("method={name: uHHO, beta0: 1}", "uHHO has no stabilisation"),
        ("method.gradient=RTN", "only uHHO"),
        ("method.beta0=atuo", "a number or auto"),
        ("method.k=1.5", "whole number"),
        ("method.k=50", "raise limits.k"),
        ("method=sHHO", "expected keys with values (name, k,"),
        ("load_steps.count=1e12", "raise limits.steps"),
        ("load_steps={count: 2, at: [1]}", "cannot stand beside"),
        ("load_steps.at=[0.5, 0.2]", "must increase"),
        ("load_steps.at=[1, 2]", "raise `end`"),
        ("size=1", "belongs under 'geometry'"),
        ("version=2", "upgrade"),
        ("geometry.file=a.msh", "cannot stand beside 'shapes'"),
        ("geometry.shapes.0.box.max=[1, 0, 1]", "above that of min"),
        ("geometry.shapes.0={rectangle: {min: [0, 0, 0], max: [1, 1, 1]}}", "in two coordinates"),
        ("geometry.shapes.0={cut: {disk: {center: [0, 0], radius: 1}}}", "nothing to work on"),
        ("geometry.shapes.1.extrude.along=[0, 0, 1]", "required: rectangle, disk, polygon"),
        ("boundaries.all=x == 0", "whole boundary"),
        ("boundaries.top=t == 0", "'t' is not known here"),
        ("boundary_conditions={boundary: all}", "expected a list"),
        ("boundary_conditions.0.pressure=1", "an item of its own"),
        ("boundary_conditions.0.displacement=", "one of these keys is required"),
        ("boundary_conditions.0.displacement={X: 0}", "did you mean 'x'"),
        ("boundary_conditions.0.displacement=[0, 0, 0, 5]", "has 4"),
        ("boundary_conditions.1={boundary: all, symmetry: false}", "only `true`"),
        ("body_force=[0, 0, 9^9^9]", "body_force.2: in '9^9^9'"),
        ("parameters.t=1", "already a variable"),
        ("parameters={a: b, b: 2*a, c: a}", "a -> b -> a"),
        ("curves.f=[[0, 0], [0, 1]]", "t must increase"),
        ("curves.sin=[[0, 0], [1, 1]]", "already a function"),
    ],
)
def test_one_mistake_gives_one_plain_message(refusal, setting, words):
    (message,) = refusal(SMALL, setting)
    assert words in message


def test_limits_can_be_raised(load):
    assert load(SMALL, "method.k=8", "limits.k=8").deck.method.k == 8


def test_all_mistakes_come_at_once_in_the_order_of_the_file(refusal):
    text = SMALL.replace("size", "sise").replace("mu: 1", "mu: -1").replace("boundary:", "bondary:")
    assert refusal(text) == [
        "case.yaml:3: geometry.sise: unknown key 'sise'; did you mean 'size'?",
        "case.yaml:6: material.mu: must be above 0, but is -1",
        "case.yaml:8: boundary_conditions.0.bondary: unknown key 'bondary'; did you mean 'boundary'?",
    ]


def test_a_faulty_definition_is_not_blamed_on_its_users(refusal):
    text = SMALL + "parameters: {a: 1/0, b: a}\ncurves: {f: [[0, b], [1, 1]]}\nbody_force: [a, b, f(t)]\n"
    assert refusal(text) == ["case.yaml:9: parameters.a: in '1/0', 1 / 0 is not a finite real number"]
