# Feature models to omega = 3000 Mpc, in 56 bands. They need transfer functions at every multipole:
#
#     modal-export-transfer dense.h5 --every-multipole --lmax 2000
#     modal_kokkos fast_features.yaml transfer=dense.h5

lmax: 2000
carrier: auto
experiment:
  T: {beam: 5, noise: 40}

shapes:
  - name: feature
    omega: {from: 5, to: 3000, count: 600}   # Mpc
    phase: [0, 1.5708]
    tilt: amplitude
