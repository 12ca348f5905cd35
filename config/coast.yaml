# A slide in the Strait of Georgia, off Vancouver.
#
# The bathymetry is real but coarse: matplotlib's sample, with points 2.4 km apart. The slide, its
# distributions and its rate are ILLUSTRATIVE. Nothing here is an assessment of these places.
# docs/reference/coast.md explains each setting.

study: coast
scenario: coast
budget: 60
holdout: 40
batch: 2
mesh_check: true # a few scenarios on finer meshes, to measure this one's error

coast:
  bathymetry: matplotlib:topobathy         # or a file of your own
  region: [-124.25, -122.9, 48.75, 49.52]  # west, east, south, north
  end_time: 1800                           # s

  # A number is fixed. A range is an input of the study.
  slide:
    longitude: -123.28
    latitude: [49.08, 49.16]
    direction: 255                       # degrees clockwise from north: down the slope
    length: [5000, 8000]                 # m
    width: 8000                          # m
    thickness: [10, 40]                  # m
    distance: 5000                       # m
    speed: [8, 20]                       # m/s, at its fastest

  # Offshore, in shallow water.
  gauges:
    Gabriola Island: [-123.71, 49.165]
    Roberts Bank: [-123.18, 49.05]
    Point Grey: [-123.30, 49.28]

  # Sides of triangles, m.
  mesh:
    size: 1500
    min_size: 600
    gauge_size: 400
    slide_size: 600

design:
  outputs: [max_Gabriola_Island, max_Roberts_Bank, max_Point_Grey]

hazard:
  caveat: The slide, its distributions and its rate are illustrative. This is not an assessment of these places.
  annual_rate: 0.002
  thresholds: [0.5, 1, 2]
  return_periods: [1000, 2500, 10000]
  inputs:
    thickness: {distribution: lognormal, median: 20, sigma: 0.25}
    speed: {distribution: triangular, mode: 12}
