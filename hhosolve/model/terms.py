"""The terms of a problem's equilibrium."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from hhosolve.hho.condensation import Condenser
from hhosolve.mechanics.contact.corners import CornerPairing
from hhosolve.mechanics.contact.interface import Interface
from hhosolve.mechanics.contact.mortar import MortarPairing
from hhosolve.mechanics.contact.obstacle import ObstaclePairing
from hhosolve.mechanics.contact.pairing import Pairing
from hhosolve.mechanics.contact.passage import Passage
from hhosolve.mechanics.contact.snag import Snag
from hhosolve.mechanics.contact.term import Contact
from hhosolve.mechanics.domain import Domain
from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.loads.direct import BodyForce
from hhosolve.mechanics.loads.supports import Supports
from hhosolve.mechanics.loads.target import Target
from hhosolve.mechanics.problem import ContactPair, Problem
from hhosolve.mechanics.rigid.body import RigidBody
from hhosolve.mechanics.rigid.floating import MeanMotion, WeakSprings
from hhosolve.mechanics.solid.term import Solid
from hhosolve.mechanics.surface.points import face_sizes
from hhosolve.mechanics.surface.tie import Tied
from hhosolve.mechanics.surface.watertight import WatertightSurface
from hhosolve.mechanics.surface_dofs import SurfaceDofs
from hhosolve.mechanics.terms import Term
from hhosolve.obstacles import Plane

_WEAK = 1e-7
"""The springs of a loose body, over its own stiffness. A slender part's bending must not feel them."""


def build_equilibrium(problem: Problem, domain: Domain, supports: Supports, condenser: Condenser) -> Equilibrium:
    solid = Solid(domain, problem.materials)
    surface_dofs = SurfaceDofs(domain, problem.surface_faces)
    stiffness = float(problem.by_cell(lambda law: law.shear_modulus).min()) * problem.volume / problem.mesh.size**2

    # Terms with global unknowns come first, because the size of the surface dofs is known only after them.
    bodies = {body.name: RigidBody(surface_dofs, body, _WEAK * stiffness) for body in problem.bodies}
    watertight = WatertightSurface(surface_dofs, problem.watertight_faces) if len(problem.watertight_faces) else None
    target = Target(solid, watertight, stiffness, problem.end)
    terms: list[Term] = [supports, *bodies.values()]
    terms += [load.term(target) for load in problem.surface_loads if load.global_unknowns]
    terms += [MeanMotion(surface_dofs, loose, stiffness) for loose in problem.loose if loose.removed]
    terms += [WeakSprings(surface_dofs, loose, stiffness, _WEAK * stiffness) for loose in problem.loose]
    terms += [Tied(surface_dofs, problem, pair) for pair in problem.ties]

    carriers = [supports, *(body for body in bodies.values() if len(body.body.bonded))]
    interfaces = []
    for pair in problem.contacts:
        pairings = _pairings(problem, surface_dofs, pair, bodies)
        sets = [Contact(surface_dofs, solid, problem, key, pairing, pair.friction) for key, pairing in pairings]
        interfaces.append(Interface(surface_dofs, solid, pair, sets))
        terms += [*sets, interfaces[-1]]
        terms += [Snag(problem, bodies[pair.body], corners) for corners in sets[1:] if pair.body]
        if pair.body and not isinstance(bodies[pair.body].body.surface, Plane):
            terms.append(Passage(surface_dofs, pair, bodies[pair.body], sets, carriers, problem.end))

    target = replace(target, contacts=interfaces)
    terms += [load.term(target) for load in problem.surface_loads if not load.global_unknowns]
    if problem.body_force:
        terms.append(BodyForce(domain.space, problem.body_force))
    return Equilibrium(problem, domain, condenser, solid, terms, surface_dofs)


def _pairings(
    problem: Problem, surface_dofs: SurfaceDofs, pair: ContactPair, bodies: Mapping[str, RigidBody]
) -> Iterator[tuple[str, Pairing]]:
    key = f"contact {pair.name}"
    if pair.body is None:
        yield key, MortarPairing(surface_dofs, problem, key, pair)
        return
    body = bodies[pair.body]
    assert body.body.surface is not None
    yield key, ObstaclePairing(surface_dofs, pair.faces, body, body.body.surface)
    corners = body.body.surface.corners(float(np.quantile(face_sizes(problem.mesh, pair.faces), 0.25)) / 2)
    if len(corners[0]):
        yield f"{key} corners", CornerPairing(surface_dofs, f"{key} corners", pair, body, corners, problem.fit_end)
