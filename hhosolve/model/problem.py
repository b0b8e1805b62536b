"""A deck and its mesh to a `Problem`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from hhosolve.deck import Deck
from hhosolve.deck.laws import Rubber
from hhosolve.errors import Mistakes
from hhosolve.hho import Method
from hhosolve.mechanics.problem import Exact, Material, Probe, Problem, Support, SurfaceLoad
from hhosolve.mechanics.solid.stabilisation import default_beta0
from hhosolve.mesh import Mesh, locate
from hhosolve.model.bodies import build_bodies, build_contacts
from hhosolve.model.conditions import build_conditions
from hhosolve.model.fields import finite, sample_points, vector
from hhosolve.model.loads import untied
from hhosolve.model.materials import build_materials
from hhosolve.model.placement import check_placement
from hhosolve.model.reach import check_reach
from hhosolve.model.rigid import loose_bodies
from hhosolve.model.section import build_model
from hhosolve.model.surfaces import build_surfaces
from hhosolve.model.ties import build_ties
from hhosolve.obstacles import Surface

Surfaces = Mapping[str, Surface | None]


def rigid_surfaces(deck: Deck, mesh: Mesh) -> Surfaces:
    return build_surfaces(deck.rigid_bodies, mesh.dim, deck.model == "axisymmetric")


def build_problem(deck: Deck, mesh: Mesh, surfaces: Surfaces | None = None) -> Problem:
    """Raises one `InputError` with all the mistakes that it finds. The `rigid_surfaces` may be given."""
    model = build_model(deck, mesh)
    mistakes = Mistakes()
    materials: list[Material] = []
    supports: list[Support] = []
    loads: list[SurfaceLoad] = []
    with mistakes.at():
        materials = build_materials(deck, mesh)
    with mistakes.at():
        supports, loads = build_conditions(deck, mesh, model)

    fields = {}
    for key, values in (
        (("body_force",), deck.body_force),
        (("initial", "displacement"), deck.initial and deck.initial.displacement),
        (("exact", "displacement"), deck.exact and deck.exact.displacement),
    ):
        if values:
            with mistakes.at(*key):
                fields[key[0]] = finite(vector(deck, values, mesh.dim), deck, sample_points(mesh, mesh.cells))
    probes = {}
    for name, point in deck.probes.items():
        with mistakes.at("probes", name):
            probes[name] = Probe(*locate(mesh, point))
    chosen = deck.method
    method = Method(chosen.name, chosen.k, chosen.gradient, chosen.quadrature, chosen.stabilisation, chosen.cell_offset)
    if method.law_order < 2 * method.k:
        mistakes.add(f"a rule below order 2k = {2 * method.k} leaves modes with no stiffness", "method", "quadrature")
    mistakes.raise_any()

    initial = fields.get("initial")
    exact = fields.get("exact")
    steps = deck.load_steps
    relaxation_times = [term.tau for law in deck.material if isinstance(law, Rubber) for term in law.prony or ()]
    beta0 = default_beta0(method) if chosen.beta0 == "auto" else float(chosen.beta0)
    guess = replace(initial, full=steps.times[0]) if initial else None
    known = Exact(partial(exact, t=steps.end), partial(exact.gradient, t=steps.end)) if exact else None
    problem = Problem(
        mesh,
        method,
        beta0,
        materials,
        supports,
        loads,
        fields.get("body_force"),
        guess,
        probes,
        known,
        model=model,
        end=steps.end,
        first_event=min([steps.times[0], *relaxation_times]),
    )
    return _with_pairs(deck, problem, rigid_surfaces(deck, mesh) if surfaces is None else surfaces)


def _with_pairs(deck: Deck, problem: Problem, surfaces: Surfaces) -> Problem:
    """With the rigid bodies, the ties and the contacts, and with the bodies that nothing else holds."""
    mesh = problem.mesh
    model = problem.model
    supports = problem.supports
    ties, warnings = build_ties(deck, problem)
    tied = np.concatenate([mesh.boundary_faces[:0], *(side for tie in ties for side in tie[:2])])
    problem = replace(problem, surface_loads=[untied(load, tied) for load in problem.surface_loads])
    bodies = build_bodies(deck, mesh, model, supports, surfaces)
    contacts = build_contacts(deck, mesh, model, supports, tied)
    check_reach(deck, mesh, bodies, contacts)
    warnings = [*warnings, *check_placement(deck, mesh, surfaces)]
    problem = replace(problem, bodies=bodies, contacts=contacts, ties=ties, warnings=[*problem.warnings, *warnings])
    return replace(problem, loose=loose_bodies(problem, deck.remove_rigid_motions))
