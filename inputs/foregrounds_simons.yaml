# What foregrounds do to fNL in the survey of forecast_simons.yaml. The templates are illustrations of what a map at
# 150 GHz might hold, and not measurements. Each curve's file states its formula.

fields: [T, E]
lmin: 40
lmax: 2500
late.modes: 816
experiment:
  fsky: 0.4
  T: {beam: 1.4, noise: 6}
  E: {beam: 1.4, noise: 8.5}

shapes: [local, equilateral, orthogonal]

templates:
  - lensing
  # Sources that are too faint to be masked. The amplitude is their bispectrum in muK^3, and is left to the data.
  - {name: point_sources, amplitude: 5e-10, error: free}
  # The clustering of the dusty galaxies that make the infrared background.
  - name: clustered
    product: [curves/clustered_sources.txt, curves/clustered_sources.txt, curves/clustered_sources.txt]
    error: 0.5
  # Those galaxies trace the matter that lenses the CMB.
  - {name: infrared_lensing, lensed: curves/infrared_with_potential.txt, error: 0.2}
  # Clusters of galaxies are cold spots at this frequency, and a few arcminutes wide.
  - {name: clusters, formula: -4e-9 / (1 + (l1^2 + l2^2 + l3^2) / 2000^2)^1.5}
