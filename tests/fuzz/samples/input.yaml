lmax: 2.0e3
late: &side {modes: 601}
primordial: *side
shapes:
  - {name: feature, omega: [1, 2]}
