"""Fluxes through the sides of a cell. A state is depth, normal velocity and tangential velocity."""

from __future__ import annotations

from shallow_water._compile import inline
from shallow_water._layout import TINY
from shallow_water._simd import Sides, maximum, minimum, sqrt, where

State = tuple[Sides, Sides, Sides]
# The share of HLL's diffusion that shear gets. With none, eddies at the scale of a rough mesh never decay.
_SHEAR_DIFFUSION = 0.2


@inline
def flux_hll(gravity: float, near: State, far: State) -> tuple[State, Sides, Sides]:
    """Harten, Lax and van Leer (1983): the three fluxes, the fastest wave, and the near side's √(gh).

    The near side's own pressure is left out, so that still water has no flux at all. So is the
    tangential momentum that the water carries, which the caller upwinds as in HLLC.
    """
    (depth, normal, along), (far_depth, far_normal, far_along) = near, far
    celerity, far_celerity = sqrt(gravity * depth), sqrt(gravity * far_depth)
    inward = maximum(maximum(celerity - normal, far_celerity - far_normal), 0.0)
    outward = maximum(maximum(celerity + normal, far_celerity + far_normal), TINY)
    far_share = inward / (inward + outward)
    diffusion = outward * far_share

    discharge, far_discharge = depth * normal, far_depth * far_normal
    depth_jump, discharge_jump = far_depth - depth, far_discharge - discharge
    carried = discharge * normal
    flux_jump = far_discharge * far_normal - carried + 0.5 * gravity * depth_jump * (depth + far_depth)
    mass = discharge + far_share * discharge_jump - diffusion * depth_jump
    momentum = carried + far_share * flux_jump - diffusion * discharge_jump
    shear = _SHEAR_DIFFUSION * diffusion * minimum(depth, far_depth) * (along - far_along)
    return (mass, momentum, shear), maximum(inward, outward), celerity


@inline
def boundary_open(
    gravity: float, depth: Sides, normal: Sides, sea_depth: Sides, sea_normal: Sides, obliquity: Sides
) -> tuple[Sides, Sides]:
    """Depth and normal velocity beyond an open side, which keep the outgoing Riemann invariant.

    The incoming invariant is that of a wave which leaves the undisturbed sea with this ``obliquity``.
    Where that is negative, the sea's depth is itself prescribed.
    """
    celerity, sea_celerity = sqrt(gravity * depth), sqrt(gravity * sea_depth)
    outgoing, prescribed = normal + 2.0 * celerity, obliquity < 0.0
    incoming = sea_normal - 2.0 * sea_celerity - obliquity * (outgoing - sea_normal - 2.0 * sea_celerity)
    far_celerity = where(prescribed, sea_celerity, maximum(0.25 * (outgoing - incoming), 0.0))
    # No invariant leaves against a supercritical inflow.
    far_normal = maximum(outgoing - 2.0 * far_celerity, -far_celerity)
    far_depth = depth + (far_celerity - celerity) * (far_celerity + celerity) * (1 / gravity)
    supercritical = ~prescribed & (sea_normal < -sea_celerity)
    far_depth = where(supercritical, sea_depth, maximum(far_depth, 0.0))
    return far_depth, where(supercritical, sea_normal, far_normal)
