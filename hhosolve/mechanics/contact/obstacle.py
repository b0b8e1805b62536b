"""The faces of the rubber against the surface of a rigid body."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hhosolve.arrays import Floats, Ints, Mask
from hhosolve.geometry.rotations import generators, turning_stiffness
from hhosolve.linalg.blocks import Sparse, stacked, summed
from hhosolve.mechanics.contact.pairing import Gaps, Pairing, Slopes
from hhosolve.mechanics.rigid.body import Pose, RigidBody
from hhosolve.mechanics.surface.points import FacePoints, contact_rule, face_sizes
from hhosolve.mechanics.surface_dofs import SurfaceDofs
from hhosolve.mechanics.terms import State
from hhosolve.obstacles import Surface

_FACING = -0.3
"""A face whose normal has a larger product with the body's lies beside the surface, and is not pressed against it."""
_SETTLED = 0.01
"""A penetration, over the size of the cells, that no longer drags such faces into the body."""
_RIGID_LANDING, _RUBBER_LANDING = 0.01, 0.25
"""The share of the usual depth that a free body may enter as it lands. Its update tells nothing of the true depth.
Free rubber must touch at enough points not to tip over."""
_SHARPEST = 30.0
"""The greatest curvature in a tangent, over the inverse size of the cells. At a corner it has no bound."""


class ObstaclePairing(Pairing):
    """One constraint at each point of `contact_rule`. Its gap is the signed distance, in the body's own frame."""

    def __init__(self, surface_dofs: SurfaceDofs, faces: Ints, body: RigidBody, surface: Surface) -> None:
        mesh = surface_dofs.space.mesh
        rule = contact_rule(surface_dofs)
        self.faces = faces
        self.body = body
        self.surface = surface
        self.points = FacePoints(surface_dofs, faces, rule.points)
        self._surface_dofs = surface_dofs
        self._areas = (self.points.measure * rule.weights).ravel()
        self.length = face_sizes(mesh, faces).repeat(len(rule.weights))
        self.cells = mesh.face_cells[faces, 0].repeat(len(rule.weights))
        self.places = self.points.X
        self.to_points = np.eye(len(rule.weights))
        self._depth = np.maximum(self.length, 0.2 * mesh.volumes.sum() / mesh.face_areas[mesh.boundary_faces].sum())
        """How far an open point may enter in one update. Farther, the body would swallow faces it never touches."""

    def gaps(self, state: State) -> ObstacleGaps:
        pose = self.body.pose(state.globals)
        positions = self._surface_dofs.positions(state.u)
        x = self.points.positions(positions)
        y = pose.backward(x)
        gap, normal, curvature = self.surface.distance(y)
        facing = np.einsum("ni,ni->n", self.points.normals(positions) @ pose.R, normal) < _FACING
        ready = facing | (gap[facing] >= -_SETTLED * self.length[facing]).all()
        sharpness = np.abs(curvature).max(axis=(1, 2)) * self.length / _SHARPEST
        curvature = curvature / np.maximum(sharpness, 1)[:, None, None]
        deepest = float(-gap.min(initial=0.0))
        return ObstacleGaps(
            area=self._areas,
            cover=np.ones_like(gap),
            gap=gap,
            normal=normal,
            motion=y,
            ready=ready,
            deepest=deepest,
            pairing=self,
            pose=pose,
            arms=x - pose.centre,
            bending=curvature,
        )

    def reach(self, start: State, end: State, closed: Mask) -> Floats:
        y = self._seen_from_body(start)
        gap = self.surface.distance(y).gap
        way = self._seen_from_body(end) - y
        farthest = max(self._surface_dofs.space.mesh.size, 2 * gap.min())
        reach = np.minimum(1, farthest / np.maximum(np.linalg.norm(way, axis=1), farthest))
        length = reach.min()
        crossing = self.surface.crossing(y, y + length * way)
        if crossing.min() < 1:
            reach = np.minimum(reach, length * crossing)
        landing = _RIGID_LANDING if self.body.body.free.any() else _RUBBER_LANDING
        depth = self._depth * (1 if closed.any() or length == 1 else landing)
        floor = np.where(closed, -np.inf, np.minimum(gap, 0) - depth)
        for _ in range(5):  # the secant method, since the gap is not linear along the way
            length = reach.min()
            reached = self.surface.distance(y + length * way).gap
            deep = reached < floor
            if not deep.any():
                break
            reach[deep] = length * (gap - floor - 0.1 * depth)[deep] / (gap - reached)[deep]
        return reach

    def _seen_from_body(self, state: State) -> Floats:
        """(constraints, dim): the points in the body's own frame."""
        x = self.points.positions(self._surface_dofs.positions(state.u))
        return self.body.pose(state.globals).backward(x)


@dataclass(frozen=True, eq=False)
class ObstacleGaps(Gaps):
    """`motion` is the position in the body's frame, y = R^T exp(-omega) a + about, with a the arm from its centre."""

    pairing: ObstaclePairing
    pose: Pose
    arms: Floats
    bending: Floats
    """(constraints, dim, dim): the Hessian of the distance"""

    def slopes(self, chosen: Ints, friction: bool) -> Slopes:
        _, motion, columns = self._blocks(chosen)
        size = self.pairing.points.surface_dofs.size
        gap = stacked(self.normal[chosen, None] @ motion, columns, size)
        if not friction:
            return Slopes(gap)
        return Slopes(gap, stacked(motion, columns, size), stacked(self.bending[chosen] @ motion, columns, size))

    def curvature(self, chosen: Ints, pressure: Floats, traction: Floats) -> Sparse:
        arm, motion, columns = self._blocks(chosen)
        G = generators(self.normal.shape[1])
        force = (pressure[:, None] * self.normal[chosen] + traction) @ self.pose.R.T
        blocks = motion.swapaxes(1, 2) @ (pressure[:, None, None] * self.bending[chosen]) @ motion
        mixed = -np.einsum("ni,kij->nkj", force, G) @ arm
        blocks[:, -len(G) :] += mixed
        blocks[:, :, -len(G) :] += mixed.swapaxes(1, 2)
        blocks[0, -len(G) :, -len(G) :] += turning_stiffness(force, self.arms[chosen])
        return summed(blocks, columns, columns, self.pairing.points.surface_dofs.size)

    def _blocks(self, chosen: Ints) -> tuple[Floats, Floats, Ints]:
        """The derivatives of the arm and of y, both (chosen, dim, m), by the dofs of the face and of the body."""
        own, columns = self.pairing.points.slopes(chosen)
        count = len(chosen)
        dim = own.shape[1]
        body = self.pairing.body.columns
        arm = np.concatenate([own, np.tile(-np.eye(dim, len(body)), (count, 1, 1))], axis=2)
        relative = arm.copy()
        relative[..., dim - len(body) :] = -np.einsum("kij,nj->nik", generators(dim), self.arms[chosen])
        return arm, self.pose.R.T @ relative, np.hstack([columns, np.tile(body, (count, 1))])
