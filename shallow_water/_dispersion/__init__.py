"""The non-hydrostatic pressure, which keeps the water incompressible at every depth.

The pressure lives at the nodes, as three profiles over depth. Between two hydrostatic steps its impulse is
solved for, by Galerkin's method, and changes the cells' velocities. Of the flow's structure over depth only
the upwelling is kept: the convergence that each profile sees, which the water carries along with it.
"""
