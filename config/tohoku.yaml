# An earthquake like that of 11 March 2011, off north-east Japan, and the four deep-ocean buoys that saw its wave.
#
# The bathymetry is NOAA's ETOPO5, with points 8 km apart: enough for the open ocean, and not for any coast.
# The fault is one plane along the Japan Trench. Its ranges and its rate are ILLUSTRATIVE.
# docs/how-to/earthquakes.md explains each setting.

study: tohoku
scenario: coast
budget: 40
holdout: 20
batch: 2

coast:
  bathymetry: config/data/etopo5_tohoku.nc
  region: [138, 160, 27, 48] # west, east, south, north
  end_time: 6600             # s

  # A number is fixed. A range is an input of the study.
  earthquake:
    longitude: 143.75   # the middle of the top edge
    latitude: 37.7
    depth: 7500         # m
    strike: 198         # degrees
    dip: 10
    rake: 90
    length: 400000      # m
    width: 170000
    magnitude: [8.8, 9.2]
    rise_time: 120      # s
    random_slip: {modes: 3, variation: 0.75} # inputs mode_1 to mode_3 move the slip about

  gauges:
    21401: [152.583, 42.617]
    21413: [152.132, 30.533]
    21418: [148.655, 38.735]
    21419: [155.717, 44.435]

  # Coarser than the default, to be quick. `tsunami-mice converge` says what that costs.
  mesh:
    size: 24000
    elsewhere: 2

builtin:
  dispersion: true

design:
  outputs: [max_21401, max_21413, max_21418, max_21419]

# The first crests at NOAA's DART buoys, m, with the tide taken off by MacInnes et al. (2013).
observed:
  max_21401: 0.66
  max_21413: 0.77
  max_21418: 1.87
  max_21419: 0.54

hazard:
  caveat: The fault, its ranges and its rate are illustrative. This is not an assessment of the Japan Trench.
  annual_rate: 0.002
  thresholds: [0.5, 1]
  return_periods: [1000, 2500, 10000]
  map_samples: 1024
