# The jobs of --report, in order; a later one may read the skies of an earlier one. `host` holds what the OpenMP build
# gives, and `limit` is how far another build may be from it, in units of each shape's sigma. The tests hold every
# build to these values. After a change that moves them, a host's report prints the new ones in this form.
- name: direct method
  input:
    lmax: 40
    method: direct
    late.modes: 35
    primordial.modes: 35
    shapes: [local, equilateral]
  limit: 1.0e-4
  host:
    /forecast/sigma: [224.2218, 1174.364]
    /forecast/lensing_bias: [-4.196325, -28.21283]
- name: separable method, T+E
  input:
    lmax: 60
    method: separable
    fields: [T, E]
    late.modes: 35
    primordial.modes: 35
    shapes: [local, equilateral]
  limit: 1.0e-4
  host:
    /forecast/sigma: [95.50183, 457.6563]
    /forecast/lensing_bias: [-2.129288, -3.785128]
- name: sampled method, T+E
  input:
    lmax: 250
    method: sampled
    fields: [T, E]
    late.modes: 35
    primordial.modes: 35
    shapes: [local, equilateral]
  limit: 0.01
  host:
    /forecast/sigma: [19.01753, 102.0385]
    /forecast/lensing_bias: [-1.00785, 4.268223]
- name: two bands
  input:
    lmax: 30
    primordial.kmax: 0.03
    carrier: auto
    late.modes: 56
    default_band.primordial_modes: 35
    shapes: [local, {name: feature, omega: 330, tilt: false}]
  limit: 0.01
  host:
    /forecast/sigma: [327.7484, 1505.304]
    /forecast/lensing_bias: [-4.153659, -20.4206]
- name: writing a HEALPix sky
  needs_maps: true
  input:
    lmax: 48
    fields: [T, E]
    simulate: {count: 1, nside: 32, fnl: [500, 2000], output: "round_{}.fits"}
    late.modes: 35
    primordial.modes: 35
    shapes: [local, equilateral]
  limit: 0.01
  host:
    /forecast/sigma: [126.3694, 598.9193]
    /forecast/lensing_bias: [-2.5547, -7.4496]
- name: fNL of that sky, with simulations
  needs_maps: true
  input:
    lmax: 48
    fields: [T, E]
    maps: {data: round_0.fits, simulations: 4}
    late.modes: 35
    primordial.modes: 35
    shapes: [local, equilateral]
  limit: 0.01
  host:
    /estimate/fnl: [692.4256, 3709.928]
    /estimate/sigma: [146.8508, 745.1617]
- name: writing a CAR sky
  needs_maps: true
  input:
    lmin: 4
    lmax: 48
    experiment.T.noise: 2000
    simulate: {count: 1, car: {resolution: 180, declination: [-60, 18]}, output: "belt_{}.fits"}
    late.modes: 35
    primordial.modes: 35
    shapes: [local, equilateral]
  limit: 0.01
  host:
    /forecast/sigma: [227.1793, 1132.628]
    /forecast/lensing_bias: [-5.362831, -31.79843]
- name: fNL of that belt, filled
  needs_maps: true
  input:
    lmin: 4
    lmax: 48
    experiment.T.noise: 2000
    maps: {data: belt_0.fits, simulations: 6}
    late.modes: 35
    primordial.modes: 35
    shapes: [local, equilateral]
  limit: 0.02
  host:
    /estimate/fnl: [-397.6108, -1505.007]
    /estimate/sigma: [305.878, 1454.788]
- name: fNL of that belt, filtered optimally
  needs_maps: true
  input:
    lmin: 4
    lmax: 48
    experiment.T.noise: 2000
    maps: {data: belt_0.fits, simulations: 6, filter: optimal}
    late.modes: 35
    primordial.modes: 35
    shapes: [local, equilateral]
  limit: 0.05
  host:
    /estimate/fnl: [-425.6622, -1606.839]
    /estimate/sigma: [306.8323, 1456.175]
- name: the main job, with two shapes
  input:
    shapes: [local, equilateral]
  limit: 0.01
  host:
    /forecast/sigma: [4.115548, 57.62238]
    /forecast/lensing_bias: [8.521643, 0.3729633]
- name: the main job, now that its kernels are loaded
  input: {}
  limit: 0
  host: {}
