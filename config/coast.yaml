study: coast
scenario: coast
budget: 60
holdout: 30
coast:
  bathymetry: matplotlib:topobathy
  region: [-124.25, -122.9, 48.75, 49.52]
  slide:
    longitude: -123.33
    latitude: [49.08, 49.16]
    direction: 255
    length: [5000, 8000]
    width: 8000
    thickness: [10, 40]
    distance: 5000
    speed: [8, 20]
  gauges:
    Roberts Bank: [-123.25, 49.03]
    Point Grey: [-123.29, 49.28]
    Gabriola Island: [-123.70, 49.19]
  end_time: 1800
  mesh:
    size: 2000
    min_size: 900
    gauge_size: 600
