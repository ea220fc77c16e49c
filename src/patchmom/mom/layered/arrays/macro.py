"""An array's equation in a few real functions for each kind of piece, and what those functions leave out.

What is left out is measured on the full mesh. Each piece answers the residual on it as if it stood alone. Those
answers give the error in S, because the equation is symmetric, and they are also the functions to add.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.basis.terms import port_drive, scattering
from patchmom.mom.layered.arrays.mutual import Mutual
from patchmom.mom.layered.arrays.points import PointKernels
from patchmom.mom.layered.solver import single_precision_serves
from patchmom.mom.layered.system import LayeredSystem
from patchmom.mom.linalg.products import Sparse, product
from patchmom.mom.linalg.symmetric_factors import symmetric_solver

# With more ports than the first, the error is probed by the second number of drives with random phases.
MOST_PROBED_PORTS, RANDOM_DRIVES = 16, 8
# A round adds the functions that are at least this share of the most important one.
_ADDED_SHARE = 0.1
_ADDED_TO_A_COPY = 3
_MOST_SNAPSHOTS = 384
# What is left of a unit function after taking out the known ones is new, if it is more than this.
_NEW = 1e-5
MOST_DOUBLE_FUNCTIONS = 1500
_LEAST_SINGLE_UNKNOWNS = 500


class LonePiece:
    """One kind of piece with nothing near it, at one frequency."""

    def __init__(self, system: LayeredSystem, k: float) -> None:
        self._system, self.space = system, system.space
        system.fill(system.tables(self.space.stack, k))
        self._local = self.space.local_matrix(k)
        single = self.space.size > _LEAST_SINGLE_UNKNOWNS and single_precision_serves(system, k)
        self._inverses, sizes = [], np.zeros(self.space.size)
        for parity in system.parities:
            local = Sparse(parity.basis.T @ self._local @ parity.basis)
            inverse, own = system.factors(parity, local, np.complex64 if single else np.complex128)
            self._inverses.append(inverse)
            sizes = np.maximum(sizes, (parity.basis != 0) @ own)
        # A current times these weights has about the size of the root of its energy.
        self.weights = np.sqrt(sizes)[:, None]

    def times(self, columns: Array) -> Array:
        return stack_times(self._system, columns) + self._local @ columns

    def solve(self, columns: Array) -> Array:
        pairs = zip(self._system.parities, self._inverses, strict=True)
        out = np.zeros(columns.shape, complex)
        for parity, inverse in pairs:
            out += parity.basis @ inverse(parity.basis.T @ columns)
        return out


def stack_times(system: LayeredSystem, columns: Array) -> Array:
    """A piece's equation without its local terms, with the kernels that the system holds."""
    out = np.zeros(columns.shape, complex)
    for parity in system.parities if columns.size else ():
        out += parity.basis @ system.stack_times(parity, parity.basis.T @ columns)
    return out


@dataclass(frozen=True, eq=False)
class Basis:
    """Real `functions` (unknown, function) of a piece, orthonormal under its weights, and its equation times them.

    Each copy uses them all, or else the orthonormal combinations `chosen` (copy, function, combination).
    """

    piece: LonePiece
    functions: Array
    images: Array
    chosen: Array | None = None

    @classmethod
    def of_ports(cls, piece: LonePiece) -> Basis:
        """What the piece's own ports drive on it."""
        empty = np.zeros((piece.space.size, 0))
        if not piece.space.ports.shape[0]:
            return cls(piece, empty, empty + 0j)
        drive = piece.space.ports.T.toarray().astype(complex)
        currents = piece.solve(drive)
        currents += piece.solve(drive - piece.times(currents))
        weighted = piece.weights * np.c_[currents.real, currents.imag]
        return cls(piece, empty, empty + 0j).grown(weighted / np.linalg.norm(weighted, axis=0))

    @property
    def size(self) -> int:
        """The unknowns of one copy."""
        return int(self.mixing.shape[2])

    @property
    def mixing(self) -> Array:
        """Shaped (copy or 1, function, unknown of that copy)."""
        return np.eye(self.functions.shape[1])[None] if self.chosen is None else self.chosen

    def on_copies(self, form: Array) -> Array:
        """A form between the functions, between the unknowns of each copy."""
        return self.mixing.mT @ form @ self.mixing

    @property
    def matrix(self) -> Array:
        reactions = self.functions.T @ self.images
        return (reactions + reactions.T) / 2

    def beyond(self, weighted: Array) -> Array:
        """The part of weighted currents that these functions cannot make."""
        known = self.piece.weights * self.functions
        for _ in range(2):
            weighted = weighted - known @ (known.T @ weighted)
        return weighted

    def grown(self, weighted: Array) -> Basis:
        """With what is new in weighted functions of unit size."""
        directions, sizes, _ = np.linalg.svd(self.beyond(weighted), full_matrices=False)
        added = directions[:, sizes > _NEW] / self.piece.weights
        return Basis(self.piece, np.c_[self.functions, added], np.c_[self.images, self.piece.times(added)])

    def widened(self, chosen: Array, missing: Array) -> Basis:
        """Each copy keeps its combinations of the first functions, and gains those nearest its missing currents."""
        known = np.pad(chosen, ((0, 0), (0, self.functions.shape[1] - chosen.shape[1]), (0, 0)))
        wanted = (self.piece.weights**2 * self.functions).T @ missing.view(float)
        wanted -= known @ (known.mT @ wanted)
        added = np.linalg.svd(wanted, full_matrices=False)[0][..., :_ADDED_TO_A_COPY]
        return replace(self, chosen=np.linalg.qr(np.concatenate([known, added], axis=2))[0])


class MacroSolution:
    """For one watt incident at each port. `amounts` are shaped (copy, function, port), one array a kind."""

    def __init__(self, mutual: Mutual, kernels: PointKernels, bases: Sequence[Basis], k: float) -> None:
        self.mutual, self._kernels, self.bases, space = mutual, kernels, list(bases), mutual.space
        self._strength = port_drive(space.physics, k)
        self.counts = [len(copies) * basis.size for copies, basis in zip(space.kinds, bases, strict=True)]
        dtype = np.complex128 if sum(self.counts) <= MOST_DOUBLE_FUNCTIONS else np.complex64
        inverse = symmetric_solver(macro_matrix(mutual, kernels, bases, [b.matrix for b in bases], dtype))
        drive = np.zeros((sum(self.counts), space.port_count), dtype)
        at_ports = [
            copies.space.ports @ basis.functions @ basis.mixing
            for copies, basis in zip(space.kinds, bases, strict=True)
        ]
        for copies, rows, own in zip(space.kinds, self.by_kind(drive), at_ports, strict=True):
            rows[np.arange(len(copies))[:, None], :, copies.ports] = self._strength * own
        self.flat = inverse(drive)
        self.amounts = self.by_kind(self.flat)
        currents = np.zeros((space.port_count,) * 2, complex)
        for copies, amounts, own in zip(space.kinds, self.amounts, at_ports, strict=True):
            currents[copies.ports] = own @ amounts
        self.s = scattering(space.physics, currents)

    def by_kind(self, rows: Array) -> list[Array]:
        parts = zip(
            self.mutual.space.kinds, self.bases, np.split(rows, np.cumsum(self.counts)[:-1]), strict=True
        )
        return [own.reshape(len(copies), basis.size, rows.shape[1]) for copies, basis, own in parts]

    def check(self) -> tuple[float, list[Array]]:
        """The largest error in the waves that leave the ports for one watt at one port, and the missing currents."""
        space, mutual = self.mutual.space, self.mutual
        waves = _probing_waves(space.port_count)
        driven = self.by_kind(self.flat @ waves.astype(self.flat.dtype))
        amounts = [basis.mixing @ own for basis, own in zip(self.bases, driven, strict=True)]
        currents = [_real_times(basis.functions, own) for basis, own in zip(self.bases, amounts, strict=True)]
        residuals, missing = [], []
        for copies, basis, own, fields in zip(
            space.kinds, self.bases, amounts, mutual.times(self._kernels, currents), strict=True
        ):
            drive = self._strength * copies.space.ports.T.toarray() @ waves[copies.ports]
            residuals.append(drive - basis.images @ own - fields)
            answers = basis.piece.solve(residuals[-1].swapaxes(0, 1).reshape(copies.space.size, -1))
            missing.append(answers.reshape(copies.space.size, len(copies), -1).swapaxes(0, 1))

        # Each port's residual against the missing currents: its drive, less its currents times their image.
        errors = np.zeros(waves.shape, complex)
        for copies, basis, own, residual, more, fields in zip(
            space.kinds,
            self.bases,
            self.amounts,
            residuals,
            missing,
            mutual.times(self._kernels, missing),
            strict=True,
        ):
            errors[copies.ports] += copies.space.ports.toarray() @ more
            images = (basis.mixing.mT @ _real_times(basis.functions.T, residual + fields)).reshape(
                -1, waves.shape[1]
            )
            errors -= own.reshape(-1, len(waves)).T @ images.astype(own.dtype) / self._strength
        worst = np.linalg.norm(errors, axis=1).max()
        return float(np.sqrt(space.physics.port_impedance / 2) * worst), missing

    def enriched(self, missing: Sequence[Array], left: float) -> list[Basis]:
        """The bases with the largest missing currents. Those within the share `left` of their energy stay out."""
        found = [_principal(basis, own) for basis, own in zip(self.bases, missing, strict=True)]
        rising = np.sort(np.concatenate([sizes for _, sizes in found]))
        energies = np.cumsum(rising**2)
        least = max(_ADDED_SHARE * rising[-1], rising[np.searchsorted(energies, left * energies[-1])])
        bases = []
        for basis, (directions, sizes), own in zip(self.bases, found, missing, strict=True):
            grown = basis.grown(directions[:, sizes >= least])
            bases.append(
                grown if basis.chosen is None else grown.widened(basis.chosen, np.ascontiguousarray(own))
            )
        return bases


def macro_matrix(
    mutual: Mutual, kernels: PointKernels, bases: Sequence[Basis], own: Sequence[Array], dtype: type
) -> Array:
    """With the blocks `own` between the functions of one piece."""
    functions = [basis.functions for basis in bases]
    size = sum(len(copies) * basis.size for copies, basis in zip(mutual.space.kinds, bases, strict=True))
    matrix: Array = np.empty((size, size), dtype)
    mixings = [basis.mixing for basis in bases]
    mutual.fill(kernels, functions, mixings, matrix)
    for kind, blocks in enumerate(mutual.blocks(mixings, matrix)):
        copies = np.arange(len(blocks[kind]))
        blocks[kind][copies, :, copies] = bases[kind].on_copies(own[kind])
    return matrix


def _real_times(real: Array, columns: Array) -> Array:
    """A real matrix times the complex columns of every copy."""
    return (real @ np.ascontiguousarray(columns, complex).view(float)).view(complex)


def _probing_waves(ports: int) -> Array:
    """Columns whose outer products add up to the identity, exactly or on average."""
    if ports <= MOST_PROBED_PORTS:
        return np.eye(ports, dtype=complex)
    return np.exp(2j * np.pi * np.random.default_rng(0).random((ports, RANDOM_DRIVES))) / np.sqrt(
        RANDOM_DRIVES
    )


def _principal(basis: Basis, currents: Array) -> tuple[Array, Array]:
    """The new real directions in currents (copy, unknown, column), weighted, and their sizes."""
    snapshots = (
        np.ascontiguousarray(currents.swapaxes(0, 1), complex).reshape(currents.shape[1], -1).view(float)
    )
    if snapshots.shape[1] > _MOST_SNAPSHOTS:
        mixing = np.random.default_rng(0).standard_normal((snapshots.shape[1], _MOST_SNAPSHOTS))
        snapshots = product(snapshots, mixing / np.sqrt(_MOST_SNAPSHOTS))
    snapshots = basis.beyond(basis.piece.weights * snapshots)
    squares, mixing = np.linalg.eigh(snapshots.T @ snapshots)
    sizes = np.sqrt(np.maximum(squares, np.finfo(float).tiny))
    return snapshots @ mixing / sizes, sizes
