# A Planck-like experiment in temperature and polarisation: one channel with round figures for the beam and the
# noise of the combined maps, and no foregrounds. docs/forecasts.md goes through its output.

fields: [T, E]
experiment:
  fsky: 0.76
  T:
    beam: 5          # full width at half maximum, arcmin; or a file
    noise: 40        # muK arcmin; or a file as an experiment publishes it; or a list of channels
    lmax: 2500
  E:
    beam: 5
    noise: 70
    lmin: 4
    lmax: 1500

shapes: [local, equilateral, orthogonal]

# Where to store the reduced bispectrum of each shape.
slices:
  - [l, l, l]
  - [10, l, l]
  - {multipoles: [10, l, l], fields: TEE}
