lmax: 12
late.modes: 4
primordial.modes: 4
radial.refine: 0.2
experiment: {T: {mask: mask.fits}}
maps: {data: sky.fits, simulations: 4, store: response_store}
shapes: [local]
