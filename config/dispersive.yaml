# A slide only a few depths long, on two levels: coarse and hydrostatic, and fine and dispersive.
#
# The bathymetry is real but coarse. The slide is ILLUSTRATIVE: nothing here is an assessment of these places.
# docs/how-to/landslides.md explains it.

study: dispersive
scenario: coast
budget: 30  # counted in runs of the finest level
holdout: 25 # all at the finest level
batch: 5
outputs: [max_Mid_strait, max_Galiano_Island]

coast:
  bathymetry: matplotlib:topobathy
  region: [-123.58, -123.40, 48.99, 49.11]
  end_time: 260

  slide:
    longitude: -123.49
    latitude: 49.045
    direction: 45
    length: [800, 1400]    # m, in about 300 m of water
    width: [900, 1500]     # m
    thickness: [10, 30]    # m
    distance: [500, 1000]  # m
    speed: [15, 30]        # m/s

  gauges:
    Mid-strait: [-123.44, 49.08]
    Galiano Island: [-123.53, 49.015]

# From the coarsest to the finest. A cost is the time of a run, in any unit.
levels:
  - name: coarse
    cost: 0.12
    coast:
      water_column_filter: true
      mesh: {size: 330, min_size: 220, gauge_size: 200, slide_size: 160}
  - name: fine
    cost: 1
    builtin: {dispersion: true}
    coast:
      mesh: {size: 200, min_size: 130, gauge_size: 120, slide_size: 100}

hazard:
  caveat: The slide and its ranges are illustrative. This is not an assessment of these places.
