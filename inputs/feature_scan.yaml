# 1000 feature models, S = sin(omega (k1 + k2 + k3) + phase), from one Gamma.
#
# Further scans need not compute Gamma again:
#
#     modal_kokkos feature_scan.yaml reuse=feature_scan.h5 output=resonance.h5 \
#         'shapes=[{name: resonance, omega: [1, 2, 3]}]'

lmax: 2000
experiment:
  fsky: 0.76
  T: {beam: 5, noise: 40}

shapes:
  - name: feature
    omega: {from: 1, to: 60, count: 500}   # Mpc; the run warns of the fastest: see fast_features.yaml
    phase: [0, 1.5708]
    tilt: amplitude
