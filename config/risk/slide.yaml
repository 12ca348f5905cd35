# The first source of sources.yaml: a slide on the Fraser delta's front. All of it is ILLUSTRATIVE.

study: risk_slide
scenario: coast
budget: 40
holdout: 30
batch: 2
outputs: [max_Sturgeon_Bank, flooded_area_Lulu_Island, max_speed_Sturgeon_Bank, arrival_time_Sturgeon_Bank, max_elevation_map, max_flux_map]

coast:
  bathymetry: matplotlib:topobathy
  region: [-123.62, -123.06, 49.0, 49.28]
  end_time: 2100
  manning: 0.02
  tide: [-1, 2] # m
  gauges:
    Sturgeon Bank: [-123.22, 49.15]
  areas:
    Lulu Island: [[-123.19, 49.12], [-123.08, 49.12], [-123.08, 49.18], [-123.19, 49.18]]

  slide:
    longitude: -123.28
    latitude: 49.14
    direction: 255
    length: 6000
    width: 8000
    thickness: [10, 50]
    distance: 5000
    speed: [8, 20]
  mesh: {size: 1500, min_size: 450, gauge_size: 450, slide_size: 800}

hazard:
  outputs: [max_Sturgeon_Bank]
  inputs:
    tide: {distribution: triangular, mode: 0.5}
    thickness: {distribution: triangular, mode: 18}
