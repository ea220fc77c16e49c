"""De-embedding: from the ports that an engine solves to those that the case asks for.

Between the two lies a port's fixture, a chain of stages that may fork into several of the engine's ports. Everything
linear in the solution follows from one matrix, the waves that must fall on the engine's ports for one watt to fall
on each of the user's.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.materials import Lumped
from patchmom.mom.basis.terms import SINKS
from patchmom.mom.linalg.products import Sparse


@dataclass(frozen=True)
class Stage:
    """What is taken off. Its `chain` at a frequency gives the voltage and the current on the engine's side from those
    on the antenna's. It is shaped (2, 2), or (1 + forks, 2, 2) where it adds so many ports of the engine.

    The power that it absorbs no longer counts as lost; `sinks` shares that among the SINKS.
    """

    chain: Callable[[float], Array]
    sinks: Mapping[str, float] = field(default_factory=dict)
    forks: int = 0


@dataclass(frozen=True, eq=False)
class Deembedded:
    """`drive` (engine's port, user's port) holds incident waves. `removed` holds Hermitian forms (sink, port, port)."""

    s: Array
    drive: Array
    removed: Array

    def losses(self, forms: Array) -> Array:
        """The engine's forms of loss, as the user's ports see them."""
        return self.drive.conj().T @ forms @ self.drive - self.removed


class Fixtures:
    """`stages` lists, for each port of an element, what lies between the engine's port and the reference plane.

    The engine numbers the ports of an element's forks after its others. A `series` part is solved at each of the
    engine's ports, but belongs at the reference plane.
    """

    def __init__(self, stages: Sequence[Sequence[Stage]], ohms: float, series: Lumped | None) -> None:
        self._ohms, self._stages = ohms, [list(own) for own in stages]
        forked = [port for port, own in enumerate(stages) for stage in own for _ in range(stage.forks)]
        # For each of the engine's ports on one element, the user's that it serves.
        self._owners = np.array([*range(len(stages)), *forked], int)
        if series:
            taken_off = Stage(lambda frequency: in_series(series.impedance(frequency)), {"loads": 1})
            put_back = Stage(lambda frequency: in_series(-series.impedance(frequency)), {"loads": 1})
            self._stages = [[taken_off, *own, put_back] if own else [] for own in self._stages]

    def __bool__(self) -> bool:
        return any(self._stages)

    def remove(self, frequency: float, s: Array) -> Deembedded:
        """A fixture is driven as its ideal waves ask. What comes back from a fork differs a little from those, as the
        antenna's field falls on it too, and reciprocity tells what that adds to the waves at the reference plane.
        """
        copies = len(s) // len(self._owners)
        ports = copies * len(self._stages)
        owners = np.add.outer(np.arange(0, ports, len(self._stages)), self._owners).ravel()
        waves, absorbed = (np.concatenate([each] * copies, axis=1) for each in self._ideal(frequency))
        # Each has a column for a wave into each reference plane, and then one for a wave out of each.
        places = np.arange(len(s)).repeat(2), (owners[:, None] + [0, ports]).ravel()
        incident, leaving = (Sparse((own.ravel(), places)) for own in waves)
        for_in, for_out = np.split(incident.T @ (s @ incident - leaving), 2)
        reflected = -np.linalg.solve(for_in[:, ports:], for_in[:, :ports])
        nominal = np.r_[np.eye(ports), reflected]
        nominal = nominal @ np.linalg.inv(np.eye(ports) - for_out @ nominal)
        pairs = nominal.reshape(2, ports, ports)
        removed = [
            nominal.conj().T @ np.einsum("pij,jpc->ipc", own, pairs).reshape(nominal.shape)
            for own in absorbed
        ]
        return Deembedded(pairs[1], incident @ nominal, np.array(removed))

    def _ideal(self, frequency: float) -> tuple[Array, Array]:
        """For a wave into and a wave out of each reference plane of one element: the incident and the leaving wave at
        the engine's ports, shaped (2, port, 2), and the forms of the absorbed power, shaped (sink, port, 2, 2).
        """
        root = self._ohms**0.5
        from_waves = np.array([[root, root], [1 / root, -1 / root]], complex)
        states = np.empty((len(self._owners), 2, 2), complex)
        absorbed = np.zeros((len(SINKS), len(self._stages), 2, 2), complex)
        for port, stages in enumerate(self._stages):
            state = from_waves[None]
            for stage in reversed(stages):
                before, state = state, stage.chain(frequency) @ state
                for sink, share in stage.sinks.items():
                    absorbed[SINKS.index(sink), port] += share * (_power(state) - _power(before))
            states[self._owners == port] = state
        return (np.linalg.inv(from_waves) @ states).transpose(1, 0, 2), absorbed


def in_series(impedance: complex) -> Array:
    return np.array([[1, impedance], [0, 1]])


def in_shunt(admittance: complex) -> Array:
    return np.array([[1, 0], [admittance, 1]])


def line(impedance: complex, exponent: complex) -> Array:
    """`exponent` is the propagation constant times the length."""
    cosh, sinh = np.cosh(exponent), np.sinh(exponent)
    return np.array([[cosh, impedance * sinh], [sinh / impedance, cosh]])


def _power(states: Array) -> Array:
    """The form of the power into some ports, whose voltages and currents are shaped (port, 2, column)."""
    product = states[:, 0].conj().T @ states[:, 1]
    return (product + product.conj().T) / 2
