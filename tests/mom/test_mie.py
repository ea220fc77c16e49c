"""Spheres converge to the Mie series."""

import meshio
import numpy as np
import pytest
from scipy.special import lpmv, spherical_jn, spherical_yn

import patchmom
from patchmom.core.constants import C0
from patchmom.core.materials import Dielectric
from patchmom.mesh import Mesh
from patchmom.mom.basis.space import Space
from patchmom.mom.basis.terms import Physics
from patchmom.solving.scattering import light

FREQUENCY = C0 / (2 * np.pi)  # k = 1 / m
THETA = np.arange(10.0, 180, 20)
LOSSY = Dielectric(3.0, 0.2)


def unit_sphere(divisions):
    """An octahedron with each edge cut in `divisions`, blown up to the volume of the sphere."""
    numbers, triangles = {}, []
    for signs in np.ndindex(2, 2, 2):
        for i in range(divisions):
            for j in range(divisions - i):
                up, down = [(i, j), (i + 1, j), (i, j + 1)], [(i + 1, j), (i, j + 1), (i + 1, j + 1)]
                for corners in [up, down][: 1 + (i + j < divisions - 1)]:
                    keys = [tuple((1 - 2 * np.array(signs)) * (a, b, divisions - a - b)) for a, b in corners]
                    triangles.append([numbers.setdefault(key, len(numbers)) for key in keys])
    points = np.sin(np.pi / 2 * np.array(list(numbers)) / divisions)
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    volume = abs(np.linalg.det(points[triangles])).sum() / 6
    return points * np.cbrt(4 / 3 * np.pi / volume), np.sort(triangles)


def sphere(divisions, core, outer):
    """Metal of radius `core`, if any, inside a dielectric out to `outer`."""
    points, triangles = unit_sphere(divisions)
    if core == outer:
        return Mesh(core * points, triangles)
    layers, count = max(1, round(divisions * (outer - core) / outer * 0.7)), len(points)
    radii = np.linspace(core, outer, layers + 1)[not core :]
    prisms = [np.c_[triangles, triangles + count] + count * layer for layer in range(len(radii) - 1)]
    cells = [prism[:, [[0, 1, 2, 5], [0, 1, 4, 5], [0, 3, 4, 5]]].reshape(-1, 4) for prism in prisms]
    cells += [np.c_[triangles, np.full(len(triangles), count * len(radii))]] * (not core)
    vertices, tetrahedra = (
        np.r_[np.concatenate([r * points for r in radii]), np.zeros((1, 3))],
        np.concatenate(cells),
    )
    return Mesh(
        vertices,
        triangles[: len(triangles) * bool(core)],
        tetrahedra,
        np.zeros(len(tetrahedra), int),
        ("ball",),
    )


def mie(core, outer, permittivity):
    """r E in the E- and H-planes, for a wave along +z with E along x (Bohren and Huffman, for exp(+jwt))."""
    n, index = np.arange(1, 12), np.sqrt(permittivity)

    def riccati(bessel, x):
        return np.array([x * bessel(n, x), bessel(n, x) + x * bessel(n, x, derivative=True)])

    regular, outgoing = (
        riccati(spherical_jn, outer),
        riccati(spherical_jn, outer) - 1j * riccati(spherical_yn, outer),
    )
    coefficients = []
    for vanishing, contrast in ((1, 1 / index), (0, index)):
        inside = riccati(spherical_jn, index * outer)
        if core:
            ratio = (riccati(spherical_jn, index * core) / riccati(spherical_yn, index * core))[vanishing]
            inside = inside - ratio * riccati(spherical_yn, index * outer)
        value, slope = inside[0], contrast * inside[1]
        coefficients.append(
            (slope * regular[0] - value * regular[1]) / (slope * outgoing[0] - value * outgoing[1])
        )
    a, b = (2 * n + 1) / (n * (n + 1)) * np.array(coefficients)
    cos, sin = np.cos(np.radians(THETA))[:, None], np.sin(np.radians(THETA))[:, None]
    pi = -lpmv(1, n, cos) / sin
    tau = n * cos * pi - (n + 1) * np.c_[0 * cos, pi[:, :-1]]
    return -1j * np.array([tau @ a + pi @ b, -(pi @ a + tau @ b)])


def error(scattering, exact):
    pattern = scattering.pattern(THETA, [0, 90])
    return np.linalg.norm([pattern.e_theta[:, 0], pattern.e_phi[:, 1]] - exact) / np.linalg.norm(exact)


@pytest.mark.parametrize(
    ("core", "outer", "order", "divisions", "published"),
    [
        (1.5, 1.5, 1, (3, 5, 8), (0.0015, 2.2)),
        (1.5, 1.5, 2, (2, 3, 5), (0.0027, 2.6)),
        (0, 1.0, 2, (2, 3, 5), (0.0032, 2.3)),
        (0.8, 1.0, 2, (2, 3, 5), (0.0024, 2.3)),
    ],
    ids=["metal, first order", "metal", "lossy dielectric", "coated"],
)
def test_sphere_converges_to_mie_at_second_order(core, outer, order, divisions, published):
    """`published` is the last error and the observed order, as in docs/accuracy.md."""
    errors = []
    for count in divisions:
        space = Space(sphere(count, core, outer), Physics({"ball": LOSSY}), order=order)
        scattering = light(space, FREQUENCY, 180, 0, np.array([-1, 0]), 3e-4)
        errors.append(error(scattering, mie(core, outer, LOSSY.complex_permittivity)))
    observed = -np.polyfit(np.log(divisions), np.log(errors), 1)[0]
    print(f"errors {np.round(errors, 4)}, order {observed:.2f}")
    assert observed > published[1] - 0.2
    assert errors[-1] < 1.3 * published[0]
    assert scattering.power_balance_error < 2e-3


def test_scatter_lights_a_mesh_file_that_has_no_port(tmp_path):
    mesh = sphere(6, 1.0, 1.0)
    meshio.write_points_cells(tmp_path / "ball.stl", mesh.vertices, [("triangle", mesh.triangles)])
    tables = {"frequency": {"design": f"{FREQUENCY} Hz"}, "mesh": {"file": "ball.stl", "unit": "m"}}
    case = patchmom.Case.from_dict(tables, folder=tmp_path)
    scattering = patchmom.scatter(case, theta_deg=180, polarisation=(-2, 0), accuracy="draft")
    assert error(scattering, mie(1.0, 1.0, 1.0)) < 0.04
    assert scattering.backscatter_cross_section / np.pi == pytest.approx(3.638, rel=0.05)
    with pytest.raises(patchmom.InputError, match="has no port"):
        patchmom.solve(case)
