# fNL from real data with no download: the seven-year V-band map of NASA's WMAP science team and its analysis mask,
# at nside 32, from Debian's package healpy-data. At this resolution the errors are wide.

lmax: 64
late.modes: 120
primordial.modes: 120

experiment:
  T:
    beam: 21         # arcmin
    mask: /usr/share/healpy/test/data/wmap_temperature_analysis_mask_r9_7yr_v4_udgraded32.fits

maps:
  data: /usr/share/healpy/test/data/wmap_band_iqumap_r9_7yr_V_v4_udgraded32.fits
  units: mK          # the header does not say

shapes: [local, equilateral, orthogonal]
