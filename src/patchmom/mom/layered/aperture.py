"""The hole of a coax in the ground: the modes of the coax, as sources in the stack.

The TEM mode is the port. The other modes are cut off, and store energy below the ground. Those that are even round
the pin add its capacitance. Those that vary once round it let the magnetic field of a patch into the hole, which
lowers the resonance. Mode n has the field E = radial(rho) cos(m phi) along rho plus round(rho) sin(m phi) along phi,
or the same turned by a right angle.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from patchmom.core.constants import ETA0, Array
from patchmom.mom.basis.quadrature import gauss

# The kinds of mode that are kept: whether they are TE, and their order m.
_FAMILIES = ((False, 0), (True, 1), (False, 1))
# Their moments vary up to twice round the pin.
HARMONICS = 3
# Of each kind there are so many, and more for each height of the nearest copper that the gap is wide, up to a limit.
_LEAST_MODES, _MODES_PER_HEIGHT, _MOST_MODES = 3, 1.5, 16
# The points that stand for the field lie on rings, at most this many heights apart on the rim.
_SPACING_PER_HEIGHT, _SPOKES = 2.0, (16, 48)
# The hole's field on itself is integrated up to this many times the highest cutoff.
_SPECTRAL_REACH = 8


@dataclass(frozen=True)
class Mode:
    """`cutoff` is its transverse wavenumber, which is 0 for TEM. A `turned` mode goes as sin(phi), not cos(phi)."""

    transverse_electric: bool
    order: int
    cutoff: float
    turned: bool = False


@dataclass(frozen=True)
class CoaxHole:
    """The ring between the radii `inner` and `outer`, with `permittivity` below it and copper `height` above.

    Each mode has three moments: the densities of its divergence, of Ex and of Ey.
    """

    inner: float
    outer: float
    permittivity: float
    height: float

    @property
    def radial_orders(self) -> int:
        """How many modes of each kind are kept. Copper close above shapes the field, and calls for more."""
        wanted = _LEAST_MODES + _MODES_PER_HEIGHT * (self.outer - self.inner) / self.height
        return min(int(wanted), _MOST_MODES)

    @cached_property
    def modes(self) -> list[Mode]:
        """TEM is first, and has the voltage 1 from pin to ground."""
        modes = [Mode(False, 0, 0.0)]
        for transverse_electric, order in _FAMILIES:
            for cutoff in self._cutoffs(transverse_electric, order)[: self.radial_orders]:
                modes += [
                    Mode(transverse_electric, order, cutoff, bool(turned)) for turned in range(order + 1)
                ]
        return modes

    @cached_property
    def rule(self) -> tuple[Array, Array]:
        """Points (point, 2) about the centre, and their shares (point, moment)."""
        rho, weights = self._radial_rule(2 * self.radial_orders + 4)
        spokes = self._spokes
        phi = 2 * np.pi * (np.arange(spokes) + 0.5) / spokes
        # The field ends at both rims, which leaves a line of divergence on each.
        rho, weights = np.r_[rho, self.inner, self.outer], np.r_[weights, 0, 0]
        rims = np.r_[np.zeros(len(rho) - 2), self.inner, -self.outer]
        shares = []
        for mode, radial, round_, divergence in zip(self.modes, *self._fields(rho), strict=True):
            angle = mode.order * phi - mode.turned * np.pi / 2
            field = (np.outer(radial, np.cos(angle)) + 1j * np.outer(round_, np.sin(angle))) * np.exp(
                1j * phi
            )
            shares.append(np.outer(divergence * weights + radial * rims, np.cos(angle)))
            shares += [field.real * weights[:, None], field.imag * weights[:, None]]
        points = np.outer(rho, np.exp(1j * phi)).ravel()
        return np.c_[points.real, points.imag], np.reshape(shares, (len(shares), -1)).T * 2 * np.pi / spokes

    @property
    def _spokes(self) -> int:
        return 8 * math.ceil(
            np.clip(2 * np.pi * self.outer / (_SPACING_PER_HEIGHT * self.height), *_SPOKES) / 8
        )

    @property
    def spoke_spacing(self) -> float:
        """That of the rule's points on the rim."""
        return 2 * np.pi * self.outer / self._spokes

    @cached_property
    def harmonics(self) -> tuple[Array, Array]:
        """The radii of the rule's rings, and the shares (n, ring, moment) on each that go as Re(share exp(j n phi))."""
        points, shares = self.rule
        places = (points @ [1, 1j]).reshape(-1, self._spokes)
        orders = np.arange(HARMONICS)[:, None]
        waves = np.exp(-1j * orders * np.angle(places[0])) * np.where(orders, 2, 1)
        return abs(places[:, 0]), np.einsum("ns,rsm->nrm", waves, shares.reshape(*places.shape, -1))

    def inner_admittance(self, mode: Mode, k: float) -> complex:
        """That of the coax below the ground, for a higher mode, times the integral of the square of its field."""
        decay = np.sqrt(complex(mode.cutoff**2 - self.permittivity * k**2))
        admittance = decay / (1j * k) if mode.transverse_electric else 1j * k * self.permittivity / decay
        return complex(admittance / ETA0 * self._norms[mode])

    def own_rule(self, start: float) -> tuple[Array, Array]:
        """Nodes and weights along the real axis from `start` on, which follow the modes' transforms."""
        end = max(_SPECTRAL_REACH * np.pi * self.radial_orders / (self.outer - self.inner), 8 * start)
        steps = np.arange(start, end, 2 / self.outer)
        edges = np.unique(np.r_[steps, start * (1 + 2.0 ** np.arange(-2, math.log2(end / start) - 1))])
        nodes, weights = gauss(4)
        widths = np.diff(edges)[:, None]
        return (edges[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()

    def transforms(self, k_rho: Array) -> Array:
        """Each mode's field along and across the wavevector, shaped (2, mode, wavenumber), without its angle."""
        turns = abs(k_rho).max() * (self.outer - self.inner) + np.pi * self.radial_orders
        rho, weights = self._radial_rule(int(0.3 * turns) + 12)
        phase = np.outer(rho, k_rho)
        if np.iscomplexobj(phase):
            j0, j1 = special.jv(0, phase), special.jv(1, phase)
        else:
            j0, j1 = special.j0(phase), special.j1(phase)
        radial, round_, _ = self._fields(rho) * weights
        turning = j1 / phase
        slope = j0 - turning
        odd = [radial @ slope - round_ @ turning, radial @ turning - round_ @ slope]
        return np.where([[mode.order] for mode in self.modes], odd, [-radial @ j1, 0 * odd[1]])

    @cached_property
    def _norms(self) -> dict[Mode, float]:
        rho, weights = self._radial_rule(3 * self.radial_orders + 8)
        squares = (self._fields(rho)[:2] ** 2).sum(axis=0) @ weights
        return {
            mode: 2 * np.pi / (1 + mode.order) * square
            for mode, square in zip(self.modes, squares, strict=True)
        }

    def _radial_rule(self, count: int) -> tuple[Array, Array]:
        """Radii, and weights for the measure rho d(rho)."""
        nodes, weights = gauss(count)
        rho = self.inner + (self.outer - self.inner) * nodes
        return rho, rho * weights * (self.outer - self.inner)

    def _potential(
        self, transverse_electric: bool, order: int, cutoff: Array | float, rho: Array | float
    ) -> Array:
        """A solution of Bessel's equation that suits the pin, and its slope over the cutoff."""
        first, second = (special.jvp, special.yvp) if transverse_electric else (special.jv, special.yv)
        mix = np.arctan2(first(order, cutoff * self.inner), second(order, cutoff * self.inner))
        value = np.cos(mix) * special.jv(order, cutoff * rho) - np.sin(mix) * special.yv(order, cutoff * rho)
        slope = np.cos(mix) * special.jvp(order, cutoff * rho) - np.sin(mix) * special.yvp(
            order, cutoff * rho
        )
        return np.array([value, slope])

    def _cutoffs(self, transverse_electric: bool, order: int) -> Array:
        def at_rim(cutoff: Array) -> Array:
            return self._potential(transverse_electric, order, cutoff, self.outer)[int(transverse_electric)]

        # Cutoffs are about half a wave across the gap apart, and the first is above the reciprocal of the radius.
        half_waves = np.arange(1, 6 * self.radial_orders + 4) / 6
        samples = np.unique(
            np.r_[np.array([0.5, 1, 1.5, 2]) / self.outer, np.pi * half_waves / (self.outer - self.inner)]
        )
        before = np.flatnonzero(np.diff(at_rim(samples) > 0))
        roots, earlier = samples[before + 1], samples[before]
        for _ in range(6):
            now, then = at_rim(roots), at_rim(earlier)
            roots, earlier = roots - now * (roots - earlier) / np.where(now == then, 1, now - then), roots
        return roots

    def _fields(self, rho: Array) -> Array:
        """`_field` shaped (part, mode, radius)."""
        plain = {mode: self._field(mode, rho) for mode in self.modes if not mode.turned}
        return np.stack([plain[replace(mode, turned=False)] for mode in self.modes], axis=1)

    def _field(self, mode: Mode, rho: Array) -> tuple[Array, Array, Array]:
        """The radial and the round part, and the divergence between the rims."""
        if not mode.cutoff:
            return 1 / (rho * math.log(self.outer / self.inner)), 0 * rho, 0 * rho
        value, slope = self._potential(mode.transverse_electric, mode.order, mode.cutoff, rho)
        turning, slope = mode.order * value / rho, mode.cutoff * slope
        return (
            (turning, -slope, 0 * rho)
            if mode.transverse_electric
            else (-slope, turning, mode.cutoff**2 * value)
        )
