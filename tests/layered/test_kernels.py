"""The stack's kernels, their tables and their moments, against closed forms and direct integration."""

import numpy as np
import pytest
from scipy import integrate, special

from patchmom.core.materials import Conductor
from patchmom.mom.basis.quadrature import collapsed_rule
from patchmom.mom.layered.aperture import CoaxHole
from patchmom.mom.layered.coupling import MomentMap, StackInteraction, potentials, project, radii_for
from patchmom.mom.layered.near_holes import NearCopper
from patchmom.mom.layered.sources import Group, Sources
from patchmom.mom.layered.spectrum import Spectrum, surface_waves
from patchmom.mom.layered.stack import APERTURE, Profile, Stack
from patchmom.mom.layered.tables import Radii, _bessel
from patchmom.mom.linalg.products import Sparse

MM, K = 1e-3, 200.0
STACKS = {
    "thin": Stack((0.1 * MM,), (3.55 - 0.01j,)),
    "ceramic": Stack((4 * MM,), (20.5 - 0.01j,)),
    "masked": Stack((0.8 * MM, 0.82 * MM), (4.4 - 0.09j, 3.8 - 0.1j), Conductor(5.8e7, 35e-6)),
    "foam": Stack((0.5 * MM, 3 * MM, 3.2 * MM), (10.2 - 0.02j, 1 + 0j, 2.2 + 0j)),
}


def test_one_slab_has_the_textbook_impedances():
    h, permittivity = 1.5 * MM, 4.4 - 0.1j
    k_rho = K * np.array([0.3 + 0.1j, 1.5 + 0.2j, 3, 40])
    air, slab = -1j * np.sqrt(k_rho**2 - K**2), -1j * np.sqrt(k_rho**2 - permittivity * K**2)
    shorted = 1 / (1j * np.tan(slab * h))
    tm, te = 1j * K / (K / air + permittivity * K / slab * shorted), 1j * K**2 / (air + slab * shorted)
    ratio = permittivity * K**2 / slab**2
    spectrum = Spectrum(Stack((h,), (permittivity,)), [Profile.sheet(h), Profile.rise((0, h), (1, 1))])
    scalar, vector = spectrum.kernels(K, k_rho)
    assert vector[:, 0, 0] == pytest.approx(te, rel=1e-10)
    assert scalar[:, 0, 0] == pytest.approx((tm - te) / k_rho**2, rel=1e-10)
    assert scalar[:, 0, 1] == pytest.approx((tm * ratio - te) / k_rho**2, rel=1e-9)
    assert scalar[:, 1, 1] == pytest.approx((tm * ratio**2 - te) / k_rho**2 + K**2 * h / slab**2, rel=1e-9)


def test_cutting_a_layer_or_a_source_in_two_changes_nothing():
    stack, k_rho = STACKS["masked"], K * np.array([0.5 + 0.1j, 2.0 + 0.1j, 30])
    whole = [Profile.sheet(0.8 * MM), Profile.band(0.1 * MM, 0.7 * MM), Profile.rise((0, 0.8 * MM), (1, 0.2))]
    cut = Spectrum(stack, [*whole, Profile.sheet(0.33 * MM), Profile.sheet(2 * MM)]).kernels(K, k_rho)
    for plain, with_cuts in zip(Spectrum(stack, whole).kernels(K, k_rho), cut, strict=True):
        assert with_cuts[:, :3, :3] == pytest.approx(plain, rel=1e-8, abs=0)


def test_air_is_a_source_and_its_image():
    low, high = 1 * MM, 2.5 * MM
    rise = Profile.rise((0, low, high), (1, 0.6, 0))
    spectrum = Spectrum(Stack((low, high), (1 + 0j, 1 + 0j)), [Profile.sheet(low), Profile.sheet(high), rise])
    radii = Radii(1e-7, 0.3, K, K, 1.0)
    rho = np.geomspace(2e-7, 0.3, 40)
    tables = radii.tabulate(spectrum, K)
    values = (radii.interpolation(rho) @ tables.values.reshape(len(radii.values), -1)).reshape(-1, 2, 3, 3)

    def green(dz):
        distance = np.hypot(rho.reshape(-1, *[1] * np.ndim(dz)), dz)
        return np.exp(-1j * K * distance) / (4 * np.pi * distance)

    for column, z in enumerate((low, high)):
        expected = green(z - low) - green(z + low)
        assert values[:, 0, 0, column] == pytest.approx(expected, rel=2e-5)
        assert values[:, 1, 0, column] == pytest.approx(-(K**2) * expected, rel=2e-5)
    assert tables.singular[:, 0, 0] == pytest.approx(np.array([1, -(K**2)]) / (4 * np.pi), rel=1e-8)
    assert abs(values[:, 0, 0, 2]).max() < 1e-9

    # An upright current has an image of its own sign.
    z = (np.arange(100) + 0.5) * high / 100
    current = np.interp(z, rise.heights, rise.values) * high / 100
    expected = -(K**2) * (green(z[:, None] - z) + green(z[:, None] + z)) @ current @ current
    assert values[rho > 0.5 * MM, 0, 2, 2] == pytest.approx(expected[rho > 0.5 * MM], rel=2e-4)


@pytest.mark.parametrize("name", STACKS)
def test_tables_match_direct_integration(name):
    """On another path, with the tail summed between zeros of J0 and averaged to its limit."""
    stack = STACKS[name]
    top = stack.heights[-1]
    spectrum = Spectrum(stack, [Profile.sheet(stack.heights[0]), Profile.rise((0, top), (1, 0.5))])
    radii = Radii(1e-7, 0.1, K / 20, 1.2 * K, stack.densest)
    tables = radii.tabulate(spectrum, K).values.reshape(len(radii.values), -1)
    end = 2 * stack.densest * K

    for rho in (0.2 * MM, 3 * MM, 90 * MM):

        def integrand(k_rho, rho=rho):
            kernels = np.stack(spectrum.kernels(K, k_rho), axis=1).reshape(len(k_rho), -1)
            return kernels * (special.jv(0, k_rho * rho) * k_rho / (2 * np.pi))[:, None]

        def along(edges):
            nodes, weights = np.polynomial.legendre.leggauss(12)
            steps = np.diff(edges)[:, None] / 2
            values = integrand((edges[:-1, None] + steps * (nodes + 1)).ravel().astype(complex))
            return np.einsum("pn,pnv->pv", steps * weights, values.reshape(len(steps), 12, -1))

        height = min(K / 2, 1 / rho)
        arch = along(np.r_[0, np.linspace(height, end, int(end / height) + 2) + 1j * height])
        zeros = (np.ceil(2 * end * rho / np.pi) + 0.75 + np.arange(60)) * np.pi / rho
        start = along(np.r_[end + 1j * height, np.geomspace(end + height, zeros[0], 60)])
        sums = np.cumsum(along(zeros), axis=0)
        direct = arch.sum(axis=0) + start.sum(axis=0) + special.binom(20, np.arange(21)) @ sums[-21:] / 2**20
        assert (radii.interpolation(np.array([rho])) @ tables)[0] == pytest.approx(direct, rel=2e-5, abs=0)


def test_a_slab_guides_the_waves_of_its_dispersion_equations():
    h, permittivity = 9 * MM, 10.2
    waves = surface_waves(Stack((h,), (complex(permittivity),)), K)
    # A wave is added with each quarter turn of phase across the slab.
    assert len(waves) == 1 + int(K * h * np.sqrt(permittivity - 1) / (np.pi / 2)) == 4
    for decay, transverse_electric in waves:
        across = np.sqrt(K**2 * (permittivity - 1) - decay**2)
        expected = (
            -across / np.tan(across * h)
            if transverse_electric
            else across * np.tan(across * h) / permittivity
        )
        assert decay == pytest.approx(expected, rel=1e-9)
    assert surface_waves(Stack((h,), (1 + 0j,)), K) == []


def polar_moments(test, source, kernel, order=14):
    """Moments between triangles: a fan from each point of the test takes the singularity of the kernel away."""
    outer = collapsed_rule(order, graded=True)
    nodes, weights = np.polynomial.legendre.leggauss(2 * order)
    nodes, weights = (nodes + 1) / 2, weights / 2
    points, corners = outer.points @ test @ [1, 1j], source @ [1, 1j]
    to_barycentric = np.linalg.inv(np.c_[source, np.ones(3)])
    area = abs(np.linalg.det(np.c_[source, np.ones(3)])) / 2
    total = 0
    for start, stop in zip(corners, np.roll(corners, -1), strict=True):
        seen = ((points - start) / (stop - start))[:, None]
        low, high = np.arcsinh(-seen.real / abs(seen.imag)), np.arcsinh((1 - seen.real) / abs(seen.imag))
        angles = low + (high - low) * nodes
        rim = start + (stop - start) * (seen.real + abs(seen.imag) * np.sinh(angles))
        rim_weights = (
            seen.imag * abs(stop - start) ** 2 * abs(seen.imag) * np.cosh(angles) * (high - low) * weights
        )
        arms = (rim - points[:, None])[..., None] * nodes**2
        places = points[:, None, None] + arms
        density = 3 / area * np.stack([places.real, places.imag, 1 + 0 * places.real], -1) @ to_barycentric
        measure = rim_weights[..., None] * 2 * nodes**3 * weights
        values = kernel(abs(arms).ravel()).reshape(*arms.shape, 2)
        inner = np.einsum("par,parn,park->pnk", measure, density, values, optimize=True)
        total = total + np.einsum("p,pm,pnk->kmn", 3 * outer.weights, outer.points, inner)
    return total


@pytest.mark.parametrize(
    ("stack", "limit"),
    # Over a film the image cancels all but a hundredth of a cell's own term, and magnifies its error.
    [*((stack, 6e-4) for stack in STACKS.values()), (Stack((0.02 * MM,), (3.55 - 0.01j,)), 4e-3)],
    ids=[*STACKS, "film"],
)
def test_near_triangles_match_polar_integration(stack, limit):
    size = 0.8 / (K * stack.densest)
    corners = size * np.array(
        [[[0, 0], [1, 0], [0.4, 0.8]], [[1, 0], [1.2, 0.9], [0.4, 0.8]], [[0, 0], [0.5, -0.1], [1, 0]]]
    )
    levels = sorted({stack.heights[0], stack.heights[-1]})
    sources = Sources(tuple(Group(corners, (Profile.sheet(z),)) for z in levels))
    radii = radii_for(stack, [sources], sources.extent, K, K)
    tables = radii.tabulate(Spectrum(stack, sources.profiles), K)
    green = StackInteraction(stack, radii, sources).fill(tables)
    for level, profile in enumerate(sources.profiles):
        values = tables.between(sources.profiles[0], profile)[0]
        for test, source in ((0, 0), (1, 0), (2, 0)):
            direct = polar_moments(
                corners[test], corners[source], lambda rho, v=values: radii.interpolation(rho) @ v, 10
            )
            found = green[:, 3 * test : 3 * test + 3, 9 * level + 3 * source :][:, :, :3]
            scale = abs(green[:, :3, :3]).max(axis=(1, 2), keepdims=True)
            assert abs((found - direct) / scale).max() < limit


def test_near_lines_match_adaptive_integration():
    stack, length = STACKS["masked"], 0.7 * MM
    rise = Profile.rise((0, 0.8 * MM), (1, 1))
    sources = Sources((Group(np.array([[[0, 0], [length, 0]]]), (rise,)),))
    radii = radii_for(stack, [sources], length, K, K)
    tables = radii.tabulate(Spectrum(stack, sources.profiles), K)

    def weighted(share):
        value = radii.interpolation(np.array([share * length])) @ tables.values[:, 0, 0, 0]
        return 2 * (1 - share) * value[0]

    direct = integrate.quad(weighted, 0, 1, complex_func=True, epsabs=0, epsrel=1e-5)[0]
    assert StackInteraction(stack, radii, sources).fill(tables)[0, 0, 0] == pytest.approx(direct, rel=3e-4)


def test_copper_near_a_hole_matches_a_sum_over_many_points():
    stack, hole = STACKS["thin"], CoaxHole(0.2 * MM, 0.65 * MM, 2.05, 0.1 * MM)
    # The hole's own frame is turned and mirrored.
    frame = MM * np.array([[[0.1, 0.2], [0.1, 0.85], [0.75, 0.2]]])
    holes = Group(frame, (APERTURE,), hole)
    copper = Group(MM * np.array([[[0.2, 0.0], [1.1, 0.3], [0.3, 0.9]]]), (Profile.sheet(0.1 * MM),))
    radii = radii_for(stack, [Sources((holes, copper))], 3 * MM, K, K)
    tables = radii.tabulate(Spectrum(stack, (APERTURE, *copper.profiles)), K)
    (found,) = NearCopper(holes, copper, radii).moments(tables, APERTURE, copper.profiles[0])

    rings, harmonics = hole.harmonics
    angles, rule = np.linspace(0, 2 * np.pi, 120, endpoint=False), collapsed_rule(24)
    shares = np.einsum("nrm,ns->rsm", harmonics, np.exp(1j * np.outer(range(3), angles))).real / len(angles)
    own = np.outer(rings, np.exp(1j * angles)).ravel()
    places = frame[0, 0] @ [1, 1j] + 1j * own.conj()
    distances = abs(places[:, None] - rule.points @ copper.corners[0] @ [1, 1j])
    values = radii.interpolation(distances.ravel()) @ tables.between(APERTURE, copper.profiles[0])[0]
    on_copper = 3 * rule.weights[:, None] * rule.points
    plain = np.einsum(
        "pm,pqc,qt->mtc",
        shares.reshape(len(own), -1),
        values.reshape(*distances.shape, 2),
        on_copper,
        optimize=True,
    )
    assert (abs(found - plain).max(axis=(0, 1)) < 1e-3 * abs(plain).max(axis=(0, 1))).all()


def test_compiled_fill_and_projection_match_numpy():
    random, stack = np.random.default_rng(0), STACKS["foam"]
    sheet, rise = Profile.sheet(0.5 * MM), Profile.rise((0, 0.5 * MM), (1, 1))

    def scattered(count, corners, profiles, x):
        return Group(
            MM * (10 * random.random((count, 1, 2)) + random.random((count, corners, 2)) + [x, 0]), profiles
        )

    tests = Sources((scattered(5, 3, (sheet,), 0), scattered(3, 2, (rise,), 0)))
    sources = Sources((scattered(40, 3, (Profile.sheet(3.2 * MM),), 90), scattered(4, 1, (sheet, rise), 90)))
    radii = radii_for(stack, [tests, sources], 0.11, K, K)
    tables = radii.tabulate(Spectrum(stack, list(dict.fromkeys(tests.profiles + sources.profiles))), K)
    green = StackInteraction(stack, radii, tests, sources).fill(tables)
    for test, test_profile, rows in tests.blocks():
        for source, source_profile, columns in sources.blocks():
            rho = np.linalg.norm(test.points[:, :, None, None] - source.points, axis=-1)
            values = radii.interpolation(rho.ravel()) @ tables.between(test_profile, source_profile)[0]
            plain = np.einsum("pm,ipjqk,qn->kimjn", test.shares, values.reshape(*rho.shape, 2), source.shares)
            assert green[:, rows, columns].ravel() == pytest.approx(plain.ravel(), rel=2e-4, abs=0)

    left, right = (
        random.standard_normal((3 * each.size, count)) * (random.random((3 * each.size, count)) < 0.1)
        for each, count in ((tests, 19), (sources, 35))
    )
    plain = sum(left[c::3].T @ green[min(c, 1)] @ right[c::3] for c in range(3))
    found = project(green, MomentMap.of(Sparse(left)), MomentMap.of(Sparse(right)))
    assert abs(found - plain).max() < 1e-12 * abs(plain).max()
    assert abs(left.T @ potentials(green, right) - plain).max() < 1e-6 * abs(plain).max()


def test_sums_over_a_table_equal_those_of_its_interpolated_values():
    radii, random = Radii(1e-7, 0.1, K, K, 2.0), np.random.default_rng(0)
    distances, shares = 0.1 * random.uniform(size=(5, 40)) ** 6, random.normal(size=(5, 40, 3))
    exact = np.einsum("rps,rp->rs", shares, np.cos(K * distances))
    assert radii.summation(distances, shares) @ np.cos(K * radii.values) == pytest.approx(exact, abs=1e-4)
    plain = radii.interpolation(distances.ravel()).toarray().reshape(5, 40, -1)
    assert radii.summation(distances, shares) == pytest.approx(shares.mT @ plain, abs=1e-12)


def test_the_series_of_j0_equals_scipys():
    radii, k_rho = np.geomspace(1e-7, 0.1, 200), K * (np.linspace(0, 3, 50) + 0.1j)
    assert _bessel(radii, k_rho) == pytest.approx(special.jv(0, np.outer(radii, k_rho)), abs=1e-12)
