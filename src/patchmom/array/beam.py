"""Beamwidth and sidelobes of a cut, interpolated between its samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from patchmom.core.errors import InputError

# Below this share of the peak, a lobe may be the spline ringing in a null.
_FLOOR = 1e-8


@dataclass(frozen=True)
class Lobes:
    """`peak` is in the cut's own linear unit, and sidelobes are in dB against it.

    A width or a sidelobe that the cut does not hold is None.
    """

    peak: float
    peak_deg: float
    width_deg: float | None
    first_sidelobe_db: float | None
    highest_sidelobe_db: float | None


def measure_lobes(
    angle_deg: ArrayLike, power: ArrayLike, *, near_deg: float | None = None, level_db: float = -3.0
) -> Lobes:
    """Measure a cut of linear power against rising angles from broadside.

    The main lobe is the one that holds `near_deg`, or else the highest. Its width is taken at `level_db`:
    -3 dB by default, which is not quite half power. Lobes are sought within 90 degrees of broadside.
    """
    from scipy.interpolate import CubicSpline

    angle, values = np.asarray(angle_deg, float), np.asarray(power, float)
    if angle.ndim != 1 or angle.shape != values.shape or len(angle) < 4 or np.any(np.diff(angle) <= 0):
        raise InputError("a cut needs four or more rising angles, with one value for each")
    low, high = max(angle[0], -90.0), min(angle[-1], 90.0)
    if not (np.isfinite(values).all() and values.max() > 0 and low < high):
        raise InputError("a cut needs finite, linear powers, not all zero, within 90 degrees of broadside")
    if np.ptp(values) <= 1e-9 * values.max():
        return Lobes(float(values.max()), near_deg or 0.0, None, None, None)
    curve = CubicSpline(angle, values)
    turns = curve.derivative().roots(extrapolate=False)
    turns = np.unique(np.r_[low, turns[(turns > low) & (turns < high)], high].round(7))
    heights = curve(turns)
    padded = np.r_[-np.inf, heights, -np.inf]
    is_top = (heights >= padded[:-2]) & (heights > padded[2:])
    tops, levels = turns[is_top], heights[is_top]

    main = int(levels.argmax() if near_deg is None else np.searchsorted(turns[1:-1][~is_top[1:-1]], near_deg))
    main = min(main, len(tops) - 1)
    crossings = curve.solve(levels[main] * 10 ** (level_db / 10), extrapolate=False)
    left = crossings[crossings < tops[main]].max(initial=-np.inf)
    right = crossings[crossings > tops[main]].min(initial=np.inf)
    # Ripple between the two crossings belongs to the main lobe.
    before, after = levels[tops < left], levels[tops > right]
    peak = levels[main]

    def relative_db(lobes: np.ndarray) -> float | None:
        return float(10 * np.log10(lobes.max() / peak)) if lobes.max(initial=0) > _FLOOR * peak else None

    return Lobes(
        float(peak),
        float(tops[main]),
        float(right - left) if np.isfinite(right - left) else None,
        relative_db(np.r_[before[-1:], after[:1]]),
        relative_db(np.r_[before, after]),
    )
