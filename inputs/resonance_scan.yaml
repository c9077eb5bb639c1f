# Resonance, sin(omega ln K + phase), whose frequency omega / K drifts across many bands (docs/features.md).
# It needs transfer functions at every multipole:
#
#     modal-export-transfer dense.h5 --every-multipole --lmax 2000
#     modal_kokkos resonance_scan.yaml transfer=dense.h5

lmax: 2000

experiment:
  T: {beam: 5, noise: 40}

bases: auto
shapes:
  - {name: resonance, omega: {from: 0.85, to: 170, count: 200}, tilt: amplitude}
