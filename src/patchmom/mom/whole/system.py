"""The system of a whole structure, as a product and as an assembled matrix."""

from __future__ import annotations

from patchmom.core.constants import Array
from patchmom.mom.basis.space import Space
from patchmom.mom.basis.symmetry import Mirrors
from patchmom.mom.basis.terms import channel_weights
from patchmom.mom.linalg.products import times
from patchmom.mom.whole.green_matrix import GreenMatrix


class WholeSystem:
    """The operator of the formulation at one wavenumber at a time.

    Its plain twin uses neither `symmetry` nor plane `waves`.
    """

    def __init__(self, space: Space, *, symmetry: bool = True, waves: bool = True) -> None:
        self.space, self.k = space, 0.0
        self.mirrors = Mirrors(space.cells, search=symmetry)
        self.green = GreenMatrix(self.mirrors, space.cells.extent, waves=waves)

    def set_wavenumber(self, k: float) -> None:
        if k != self.k:
            self.k = k
            self.green.set_wavenumber(k)

    def times(self, columns: Array) -> Array:
        """The product in double precision, for true residuals."""
        sources = times(self.space.moments, columns).reshape(-1, 4, columns.shape[1])
        split = times(self.mirrors.unfold, sources.reshape(len(sources), -1))
        potentials = times(self.mirrors.unfold.T, self.green.times(split, double=True)).reshape(sources.shape)
        # So few of these products are made that the transposes are not worth storing.
        weighted = (potentials * channel_weights(self.k)[:, None]).reshape(-1, columns.shape[1])
        product = times(self.space.moments.T, weighted)
        for term in self.space.local_terms:
            product += times(term.factor.T, term.coefficient(self.k) * times(term.factor, columns))
        return product

    def matrix(self) -> Array:
        total = self.green.project(self.mirrors.split(self.space.moments), channel_weights(self.k))
        local = self.space.local_matrix(self.k).tocoo()
        total[local.row, local.col] += local.data
        return total
