"""Scattering matrices from other descriptions of a network, by way of port voltages and currents.

This route needs no impedance matrix, so it is exact for a through or an open, and for reactive references.
"""

from __future__ import annotations

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.errors import InputError


def s_from_parameters(values: Array, parameter: str, reference: Array) -> Array:
    """S from "z", "y", "h" or "g" matrices shaped (frequency, port, port)."""
    ports = values.shape[-1]
    if parameter in "gh" and ports != 2:
        raise InputError(f"{parameter.upper()}-parameters describe two ports, not {ports}")
    gives_voltage = np.array({"z": [True], "y": [False], "h": [True, False], "g": [False, True]}[parameter])
    rows, unit = gives_voltage[:, None], np.eye(ports)
    return _scattering(np.where(rows, values, unit), np.where(rows, unit, values), reference)


def s_from_complex_reference(s: Array, ohms: Array, waves: str, reference: float) -> Array:
    """S for a real reference, from "traveling", "pseudo" or "power" waves on `ohms` (frequency, port)."""
    if not ohms.all() or (waves != "traveling" and ohms.real.min() <= 0):
        raise InputError(f"a port impedance is zero, or has no resistance to define {waves} waves on")
    z, unit = ohms[..., None], np.eye(s.shape[-1])
    if waves == "power":
        voltage, current = (z.conj() * unit + z * s) / np.sqrt(z.real), (unit - s) / np.sqrt(z.real)
    else:
        scale = np.sqrt(z) if waves == "traveling" else abs(z) / np.sqrt(z.real)
        voltage, current = scale * (unit + s), scale * (unit - s) / z
    return _scattering(voltage, current, np.full(len(unit), reference))


def _scattering(voltage: Array, current: Array, reference: Array) -> Array:
    """Each column of `voltage` and `current` is one state of the ports."""
    root = np.sqrt(reference)[:, None]
    incident, reflected = voltage / root + current * root, voltage / root - current * root
    try:
        return np.linalg.solve(incident.mT, reflected.mT).mT
    except np.linalg.LinAlgError:
        raise InputError("these parameters have no scattering matrix") from None
