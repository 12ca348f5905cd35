# The landslide basin of Beck and Guillas, on the built-in solver. README.md here explains every key.
study: basin
seed: 0
budget: 120 # runs that MICE chooses
holdout: 500 # further runs, to validate the emulator
batch: 1 # runs chosen, and run at once, in each round
simulator: builtin # or volna, anuga, command

# A range is an input of the study; a single number fixes the parameter.
basin:
  phi1: [35, 70] # degrees: slope of the beach where the slide starts
  phi2: [35, 70] # degrees: slope of the far beach
  h: [500, 1000] # m: depth of the floor
  mu: [0.01, 0.1] # the slide's thickness over its length
  resolution: 1 # 2 halves the cells' length
