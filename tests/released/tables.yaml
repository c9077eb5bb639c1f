tables: result.h5
method: direct
products: [gamma_prime]
