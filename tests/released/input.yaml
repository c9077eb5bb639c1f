lmax: 30
fields: [T, E]
late.modes: 4
primordial.modes: 4
radial.refine: 0.1
method: direct
experiment: {fsky: 0.5, T: {noise: noise.dat}, E: {noise: 70, beam: 30}}
shapes: [local, equilateral]
products: [gamma_prime, gram, tables]
