# The second source of sources.yaml: a shallow thrust under the Strait of Georgia. All of it is ILLUSTRATIVE.

study: risk_earthquake
scenario: coast
budget: 40
holdout: 30
batch: 2
outputs: [max_Sturgeon_Bank, flooded_area_Lulu_Island, max_speed_Sturgeon_Bank, arrival_time_Sturgeon_Bank, max_elevation_map, max_flux_map]

coast:
  bathymetry: matplotlib:topobathy
  region: [-123.8, -122.9, 48.8, 49.46]
  end_time: 2100
  manning: 0.02
  tide: [-1, 2] # m
  gauges:
    Sturgeon Bank: [-123.22, 49.15]
  areas:
    Lulu Island: [[-123.19, 49.12], [-123.08, 49.12], [-123.08, 49.18], [-123.19, 49.18]]

  earthquake:
    longitude: -123.3
    latitude: 49.14
    depth: 1000
    strike: 160
    dip: [30, 60]
    rake: 90
    length: 24000
    width: 14000
    magnitude: [6.7, 7.3]
  mesh: {size: 2500, min_size: 600, gauge_size: 500, source_size: 1000}

hazard:
  outputs: [max_Sturgeon_Bank]
  inputs:
    tide: {distribution: triangular, mode: 0.5}
    magnitude: {distribution: gutenberg_richter, b: 1}
