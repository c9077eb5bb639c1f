# A Simons-Observatory-like experiment on its own: a large telescope on the ground, which sees 40% of the sky and
# loses the lowest multipoles to the atmosphere. The figures are round ones for white noise, with no foregrounds;
# foregrounds_simons.yaml adds some.
#
# The shipped transfer file ends at l = 2500. To go further, write another and raise lmax:
#
#     modal-export-transfer deep.h5 --lmax 4000
#     modal_kokkos forecast_simons.yaml transfer=deep.h5 lmax=4000 late.modes=1001

fields: [T, E]
lmin: 40
lmax: 2500
experiment:
  fsky: 0.4
  T: {beam: 1.4, noise: 6}
  E: {beam: 1.4, noise: 8.5}

shapes: [local, equilateral, orthogonal]
