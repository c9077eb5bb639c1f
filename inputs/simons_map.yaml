# A sky like the Simons Observatory's, at a resolution that a laptop takes in minutes: a belt of CAR pixels with white
# noise. The first run writes a map with a local fNL of 100, and the second measures it:
#
#     modal_kokkos simons_map.yaml
#     modal_kokkos simons_map.yaml simulate= maps.data=simons_map_0.fits

fields: [T, E]
lmin: 10
lmax: 400
late.modes: 220
experiment:
  T: {beam: 1.4, noise: 6}
  E: {beam: 1.4, noise: 8.5}

shapes: [local, equilateral, orthogonal]

simulate:
  count: 1
  fnl: [100, 0, 0]
  car: {resolution: 20, declination: [-53, 0]}    # arcmin and degrees: 40% of the sky
