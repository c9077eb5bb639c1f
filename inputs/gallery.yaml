# Every named family of shapes on a Planck-like experiment, with bases that the run chooses (docs/forecasts.md):
#
#     modal-export-transfer dense.h5 --every-multipole --lmax 2000
#     modal_kokkos gallery.yaml transfer=dense.h5 && modal-plot gallery.h5

lmax: 2000
experiment:
  fsky: 0.76
  T: {beam: 5, noise: 40}

bases: auto
shapes:
  - local
  - equilateral
  - orthogonal
  - flattened
  - constant
  - dbi
  - eft1
  - eft2
  - {name: quasi_single_field, nu: [0.5, 1]}
  - {name: collider, mu: [1, 6]}
  - {name: folded, width: 0.02}
  - {name: direction, L: [1, 2]}
  - {name: feature, omega: [30, 1000], tilt: amplitude}     # Mpc
  - {name: resonance, omega: [5, 50], tilt: amplitude}
