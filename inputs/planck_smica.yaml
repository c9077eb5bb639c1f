# fNL from Planck's 2018 SMICA temperature map, with the common mask. Put the two files, from the Planck Legacy Archive,
# beside this one. docs/validation.md has SMICA at nside 128 and a simulated sky of this size; these files are untested.

lmax: 2000
experiment:
  T:
    beam: 5          # arcmin, as the map is convolved
    noise: 40        # muK arcmin, a round figure; the run warns if the map's spectrum disagrees
    mask: COM_Mask_CMB-common-Mask-Int_2048_R3.00.fits

maps:
  data: COM_CMB_IQU-smica_2048_R3.00_full.fits
  simulations: auto  # with even noise; Planck's is not, so give hits, or the FFP10 simulations' files
  store: smica_simulations

shapes: [local, equilateral, orthogonal]
