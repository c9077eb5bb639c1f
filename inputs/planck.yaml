# The main job: Gamma for the Planck 2018 cosmology, in temperature, with no noise.
#
#     modal_kokkos planck.yaml                               writes planck.h5 in the working directory
#     modal_kokkos planck.yaml lmax=1000 method=separable    overrides keys
#     modal_kokkos planck.yaml --dry-run                     shows sizes, memory and estimated times
#
# Every value below is the default. `modal_kokkos --help` lists all keys.

transfer: planck2018.h5   # from CAMB, by export_transfer.py; relative paths start at this file
spectra: lensed           # or unlensed, or a C_l file from CAMB, CLASS or Planck
fields: [T]               # or [E], or [T, E]
lmin: 2
lmax: 2000

late:
  basis: legendre         # or fourier, or a file of functions of l
  modes: 601              # or a file of `i j k` rows
primordial:
  basis: legendre
  modes: 601

radial:
  integrator: spline      # or hermite, or trapezium

method: auto              # the cheapest of sampled, separable and direct that meets the tolerance
tolerance: 1e-3           # on the relative error of each whitened column of Gamma'

products: [gamma_prime, gram, gamma]

# Add shapes to forecast them; forecast_planck.yaml shows more.
# shapes: [local, equilateral, orthogonal]
