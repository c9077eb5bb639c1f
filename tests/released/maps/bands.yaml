lmax: 12
late.modes: 4
primordial.modes: 4
radial.refine: 0.2
carrier: auto
shapes: [{name: feature, omega: [10, 200]}]
