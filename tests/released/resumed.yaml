lmax: 400
late.modes: 20
primordial.modes: 20
primordial.kmax: 0.1
products: [gamma_prime]
