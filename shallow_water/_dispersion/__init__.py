"""The non-hydrostatic pressure, which keeps the water incompressible at every depth.

The pressure lives at the nodes, as three profiles over depth. Between two hydrostatic steps its impulse is
solved for, and changes the cells' velocities. The sum of those impulses, carried with the water, is a
potential for the rest of the flow: the vertical velocity, and the shear of the horizontal one.
"""
