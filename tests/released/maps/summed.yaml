lmax: 16
late.modes: 4
primordial: {modes: 4, kmax: 0.02}
radial.refine: 0.2
carrier: auto
shapes: [{name: resonance, omega: 8, tilt: false}]
