"""Weissinger's method: a horseshoe vortex on each strip's quarter chord, and no flow through its
three-quarter chord. Body axes, small angles, and a wake that trails straight back."""

import math
from dataclasses import dataclass

import numpy as np

_FORWARD = np.array([1.0, 0.0, 0.0])


@dataclass(frozen=True)
class Lattice:
    """Each strip's quarter chord runs from `starts` to `ends`: rightwards on a wing, up a fin."""

    starts: np.ndarray
    ends: np.ndarray
    chords: np.ndarray
    surfaces: np.ndarray  # which surface each strip belongs to

    @classmethod
    def joined(cls, parts: list[Lattice]) -> Lattice:
        return cls(
            np.concatenate([part.starts for part in parts]),
            np.concatenate([part.ends for part in parts]),
            np.concatenate([part.chords for part in parts]),
            np.concatenate([np.full(len(part.chords), n) for n, part in enumerate(parts)]),
        )

    @property
    def centres(self) -> np.ndarray:
        return (self.starts + self.ends) / 2

    @property
    def widths(self) -> np.ndarray:
        return np.linalg.norm((self.ends - self.starts)[:, 1:], axis=1)

    @property
    def normals(self) -> np.ndarray:
        """Out of each strip's underside."""
        return np.cross(_FORWARD, self.ends - self.starts) / self.widths[:, None]

    @property
    def control_points(self) -> np.ndarray:
        return self.centres - np.outer(self.chords / 2, _FORWARD)

    def lift_areas(self, attack_rad: np.ndarray) -> np.ndarray:
        """Each strip's lift over dynamic pressure, given each strip's angle of attack."""
        points = self.control_points[:, None]
        to_start, to_end = points - self.starts, points - self.ends
        # A core keeps one surface's vortices from striking another's control points.
        core = np.where(self.surfaces[:, None] == self.surfaces, 0.0, self.widths**2)
        flow = _bound(to_start, to_end, core) + _trailing(to_end, core) - _trailing(to_start, core)
        influence = np.einsum("ijk,ik->ij", flow, self.normals) / (4 * math.pi)
        return 2 * self.widths * np.linalg.solve(influence, attack_rad)

    def induced_drag_area(self, lift_areas: np.ndarray) -> float:
        """Induced drag over dynamic pressure, from the wake far behind."""
        points = self.centres[:, None]

        def swirl(offset: np.ndarray) -> np.ndarray:
            across = np.cross(offset, _FORWARD)
            return across / (np.sum(across**2, axis=-1, keepdims=True) + 1e-12)

        flow = swirl(points - self.ends) - swirl(points - self.starts)
        wash = np.einsum("ijk,ik->ij", flow, self.normals) @ (lift_areas / (2 * self.widths))
        return float(lift_areas @ wash) / (4 * math.pi)

    def derivatives(self, area_m2: float, span_m: float, chord_m: float) -> dict[str, float]:
        """Stability derivatives per radian, about the origin, at no lift.

        Rates are made dimensionless as pb/2V, qc/2V and rb/2V.
        """
        normals = self.normals
        turning = np.cross(self.control_points, normals)
        causes = {
            "alpha": normals[:, 2],
            "q": turning[:, 1] * 2 / chord_m,
            "beta": normals[:, 1],
            "p": turning[:, 0] * 2 / span_m,
            "r": turning[:, 2] * 2 / span_m,
        }
        found: dict[str, float] = {}
        for cause, attack in causes.items():
            forces = -normals * self.lift_areas(attack)[:, None] / area_m2
            _, side, down = forces.sum(axis=0)
            roll, pitch, yaw = np.cross(self.centres, forces).sum(axis=0)
            if cause in ("alpha", "q"):
                effects = {"CL": -down, "Cm": pitch / chord_m}
            else:
                effects = {"CY": side, "Cl": roll / span_m, "Cn": yaw / span_m}
            found |= {f"{name}_{cause}": float(value) for name, value in effects.items()}
        return found


def _bound(to_start: np.ndarray, to_end: np.ndarray, core: np.ndarray) -> np.ndarray:
    """Biot and Savart's law for a segment, times 4 pi."""
    across, segment = np.cross(to_start, to_end), to_start - to_end
    reach = np.sum(segment * (_unit(to_start) - _unit(to_end)), axis=-1)
    squared = np.sum(across**2, axis=-1) + (core + 1e-18) * np.sum(segment**2, axis=-1)
    return across * (reach / squared)[..., None]


def _trailing(offset: np.ndarray, core: np.ndarray) -> np.ndarray:
    """The same for a line from a point to far behind it."""
    across = np.cross(offset, _FORWARD)
    squared = np.sum(across**2, axis=-1) + core + 1e-18
    return across * ((1 - _unit(offset)[..., 0]) / squared)[..., None]


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-18)
