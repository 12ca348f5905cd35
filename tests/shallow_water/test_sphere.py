import numpy as np
import pytest

from benchmarks.verification import meshes, sphere
from shallow_water import OpenBoundary, solve
from tests.shallow_water.basins import all_sides, square


def test_a_ring_wave_stays_round_and_still_water_still():
    assert not sphere.ring_wave(scale=0.5).failures()


@pytest.mark.parametrize("local_steps", [False, True])
def test_a_free_current_turns_clockwise_at_the_coriolis_frequency(local_steps):
    nodes, triangles = square(1e6, 30)
    turned = solve(
        nodes,
        triangles,
        np.full(len(nodes), -10.0),
        10_000,
        initial_velocity=(0.1, 0),
        coriolis=1e-4,
        local_steps=local_steps,
    )
    middle = np.abs(meshes.centroids(nodes, triangles) - 5e5).max(axis=1) < 1e5
    assert np.abs(turned.velocity[middle] - [0.1 * np.cos(1), -0.1 * np.sin(1)]).max() < 1e-4


def test_a_current_in_geostrophic_balance_stays():
    nodes, triangles = square(1e6, 40)
    y = (meshes.centroids(nodes, triangles)[:, 1] - 5e5) / 1.5e5
    current = np.c_[-9.81 / 1e-4 * 0.1 / 1.5e5 / np.cosh(y) ** 2, 0 * y]
    options = {"initial_surface": 0.1 * np.tanh(y), "initial_velocity": current, "coriolis": 1e-4}
    end = solve(
        nodes,
        triangles,
        np.full(len(nodes), -100.0),
        8000,
        boundaries=[OpenBoundary(all_sides(nodes))],
        **options,
    )
    middle = np.abs(meshes.centroids(nodes, triangles) - 5e5).max(axis=1) < 1.5e5
    assert end.surface[middle] == pytest.approx(0.1 * np.tanh(y[middle]), abs=1e-3)


def test_a_current_heads_along_a_great_circle():
    """Set off eastward at 60° north, it turns south at u tan(latitude) / radius."""
    corners = sphere.mercator(np.radians([-10, 10]), np.radians([55, 65]))
    nodes, triangles = meshes.irregular(*map(np.linspace, *corners, (41, 41)))
    scale = 1 / np.cos(sphere.latitudes(nodes))
    end = solve(nodes, triangles, np.full(len(nodes), -1.0), 10_000, initial_velocity=(2, 0), map_scale=scale)
    centres = meshes.centroids(nodes, triangles)
    middle = np.abs(centres - corners.mean(axis=0)).max(axis=1) < 3e5
    expected = -4 * np.tan(sphere.latitudes(centres[middle])) / sphere.RADIUS * 10_000
    assert end.velocity[middle, 1] == pytest.approx(expected, rel=0.02)


def test_an_even_scale_only_shrinks_the_mesh_with_dispersion_too():
    nodes, triangles = square(20, 24)
    hump = 0.05 * np.exp(-((meshes.centroids(nodes, triangles) - 10) ** 2).sum(axis=1) / 4)
    options = {"initial_surface": hump, "dispersion": True}
    true = solve(nodes, triangles, np.full(len(nodes), -1.0), 2, **options)
    mapped = solve(
        2 * nodes, triangles, np.full(len(nodes), -1.0), 2, map_scale=np.full(len(nodes), 2), **options
    )
    assert mapped.surface == pytest.approx(true.surface, abs=1e-6)
