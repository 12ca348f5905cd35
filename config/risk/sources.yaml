# A slide and an earthquake on one coast, and the loss that they bring: `make risk`.
# docs/how-to/risk.md explains each setting.

title: Lulu Island, an illustration
caveat: >
  The sources, their rates, the assets and the damage curves are all illustrative, and the ground comes from a grid
  with points 2.4 km apart and no dykes. This is not an assessment of any place.

sources: # their rates add. Inputs are distributed as each study's hazard section says, unless given here
  - name: slide
    emulator: results/risk_slide/emulator.nc
    branches: # alternatives, of which one is true
      - {name: seldom, weight: 0.6, annual_rate: 0.001}
      - {name: often, weight: 0.4, annual_rate: 0.004}
  - name: earthquake
    emulator: results/risk_earthquake/emulator.nc
    annual_rate: 0.0015
    branches:
      - {name: b = 1, weight: 0.7}
      - {name: b = 0.7, weight: 0.3, inputs: {magnitude: {distribution: gutenberg_richter, b: 0.7}}}

outputs: [max_Sturgeon_Bank, flooded_area_Lulu_Island]
return_periods: [1000, 2500, 10000]
maps: [max_elevation_map]

loss:
  assets: config/risk/assets.csv
  curves: config/risk/damage.csv
  currency: CAD
