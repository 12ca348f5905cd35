"""An invented shelf, and the uplift of one fault at its foot."""

import numpy as np
from clawpack.geoclaw import dtopotools, topotools

SLIP = 3.0
DEPTH = 15.0

longitude, latitude = np.linspace(-0.1, 3.1, 97), np.linspace(-1.6, 1.6, 97)
profile = np.interp(longitude, [1.4, 2.2, 2.8, 3.1], [-4000, -200, -50, 100])
bed = topotools.Topography()
bed.set_xyZ(longitude, latitude, np.tile(profile, (len(latitude), 1)))
bed.write("shelf.tt3", topo_type=3)

plane = dtopotools.SubFault()
plane.coordinate_specification = "top center"
plane.longitude, plane.latitude, plane.depth = 1.0, 0.0, 1000 * DEPTH
plane.strike, plane.dip, plane.rake = 0.0, 15.0, 90.0
plane.length, plane.width, plane.slip = 120e3, 50e3, SLIP
fault = dtopotools.Fault(subfaults=[plane])
fault.create_dtopography(longitude, latitude, [0.0, 1.0]).write("uplift.tt3", dtopo_type=3)
