"""Fluxes through the sides of a cell. A state is (depth, normal velocity, tangential velocity)."""

from __future__ import annotations

from shallow_water._compile import inline
from shallow_water._layout import TINY
from shallow_water._simd import Sides, maximum, sqrt, where


@inline
def flux_hll(
    gravity: float, depth: Sides, normal: Sides, far_depth: Sides, far_normal: Sides
) -> tuple[Sides, Sides, Sides, Sides]:
    """Harten, Lax and van Leer (1983): fluxes of mass and normal momentum, the fastest wave, and √(gh).

    The near side's own pressure is left out, so that still water has no flux at all.
    """
    celerity, far_celerity = sqrt(gravity * depth), sqrt(gravity * far_depth)
    inward = maximum(maximum(celerity - normal, far_celerity - far_normal), 0.0)
    outward = maximum(maximum(celerity + normal, far_celerity + far_normal), 0.0)
    inverse_fan = 1.0 / (inward + outward + TINY)
    discharge, far_discharge, jump = depth * normal, far_depth * far_normal, far_depth - depth
    mass = outward * discharge + inward * far_discharge - inward * outward * jump
    momentum = (
        outward * discharge * normal
        + inward * (far_discharge * far_normal + 0.5 * gravity * jump * (depth + far_depth))
        - inward * outward * (far_discharge - discharge)
    )
    return mass * inverse_fan, momentum * inverse_fan, maximum(inward, outward), celerity


@inline
def boundary_open(
    gravity: float, depth: Sides, normal: Sides, sea_depth: Sides, sea_normal: Sides, prescribed: Sides
) -> tuple[Sides, Sides]:
    """Depth and normal velocity beyond an open side, which keep the outgoing Riemann invariant.

    The incoming invariant is the undisturbed sea's, unless the sea's depth is itself ``prescribed``.
    """
    celerity, sea_celerity = sqrt(gravity * depth), sqrt(gravity * sea_depth)
    outgoing, incoming = normal + 2.0 * celerity, sea_normal - 2.0 * sea_celerity
    far_celerity = where(prescribed, sea_celerity, maximum(0.25 * (outgoing - incoming), 0.0))
    # No invariant leaves against a supercritical inflow.
    far_normal = maximum(outgoing - 2.0 * far_celerity, -far_celerity)
    far_depth = depth + (far_celerity - celerity) * (far_celerity + celerity) * (1 / gravity)
    rushing_in = ~prescribed & (sea_normal < -sea_celerity)
    return where(rushing_in, sea_depth, maximum(far_depth, 0.0)), where(rushing_in, sea_normal, far_normal)
