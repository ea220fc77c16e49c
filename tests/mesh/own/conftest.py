from itertools import pairwise, permutations, product

import numpy as np
import pytest

GMSH_TYPES = {1: 15, 2: 1, 3: 2, 6: 9, 8: 5}


class Sketch:
    """A Gmsh 2.2 file drawn cell by cell in metres. Every cell has its own nodes, so reading must weld."""

    def __init__(self, path):
        self.path, self.cells = path, []

    def add(self, group, dimension, *corners):
        self.cells.append((group, dimension, np.array(corners, float)))
        return self

    def quad(self, group, a, b, c, d):
        return self.add(group, 2, a, b, c).add(group, 2, a, c, d)

    def plate(self, xs, ys, z=0, group="metal"):
        for (x0, x1), (y0, y1) in product(pairwise(xs), pairwise(ys)):
            self.quad(group, (x0, y0, z), (x1, y0, z), (x1, y1, z), (x0, y1, z))
        return self

    def wall(self, path, zs, group="metal"):
        for (a, b), (z0, z1) in product(pairwise(path), pairwise(zs)):
            self.quad(group, (*a, z0), (*b, z0), (*b, z1), (*a, z1))
        return self

    def curve(self, group, path, z=0):
        for a, b in pairwise(path):
            self.add(group, 1, (*a, z), (*b, z))
        return self

    def block(self, group, xs, ys, zs):
        """Six tetrahedra in each box, whose faces have the diagonals of `plate` and `wall`."""
        for spans in product(pairwise(xs), pairwise(ys), pairwise(zs)):
            low, high = np.array(spans, float).T
            for order in permutations(range(3)):
                self.add(group, 3, *(np.where(np.isin(range(3), order[:n]), high, low) for n in range(4)))
        return self

    def save(self):
        """A group is a name, a number, or None for no group."""
        names = dict.fromkeys((group, dim) for group, dim, _ in self.cells if isinstance(group, str))
        tags = {key: 100 + index for index, key in enumerate(names)}
        nodes, elements = [], []
        for group, dimension, corners in self.cells:
            numbers = " ".join(str(len(nodes) + 1 + n) for n in range(len(corners)))
            nodes += [" ".join(map(repr, corner)) for corner in corners.tolist()]
            kind = GMSH_TYPES.get(len(corners)) or {2: 3, 3: 4}[dimension]
            tag = tags.get((group, dimension), group or 0)
            elements.append(f"{kind} 2 {tag} {tag + 1} {numbers}")
        sections = {
            "PhysicalNames": [f'{dimension} {tag} "{name}"' for (name, dimension), tag in tags.items()],
            "Nodes": [f"{number} {row}" for number, row in enumerate(nodes, 1)],
            "Elements": [f"{number} {row}" for number, row in enumerate(elements, 1)],
        }
        text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
        for name, rows in sections.items():
            text += "\n".join([f"${name}", str(len(rows)), *rows, f"$End{name}\n"])
        self.path.write_text(text)
        return self.path


@pytest.fixture
def sketch(tmp_path):
    return Sketch(tmp_path / "sketch.msh")


@pytest.fixture
def area():
    def of(mesh):
        a, b, c = mesh.vertices[mesh.triangles].transpose(1, 0, 2)
        return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2

    return of


@pytest.fixture
def volumes():
    """The signed volume of each region."""

    def of(mesh):
        each = (
            np.linalg.det(mesh.vertices[mesh.tetrahedra[:, 1:]] - mesh.vertices[mesh.tetrahedra[:, :1]]) / 6
        )
        return dict(zip(mesh.region_names, np.bincount(mesh.regions, each), strict=True))

    return of


@pytest.fixture
def flow():
    """For each edge of a gap, the step from its middle to the middle of the triangle that it feeds."""

    def of(mesh, index=0):
        gap = mesh.terminals[index]
        for edge, triangle in zip(gap.edges, mesh.triangles[gap.triangles], strict=True):
            assert set(edge) < set(triangle)
        return mesh.vertices[mesh.triangles[gap.triangles]].mean(axis=1) - mesh.vertices[gap.edges].mean(
            axis=1
        )

    return of
