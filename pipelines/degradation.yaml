# How the designs of a front fare as PV and wind age.
# Van der Ploeg's full settings: energyhub experiment degradation --case ploeg2024
experiment: degradation
case: business_park

penalties: [5, 25, 2500]      # EUR/kWh: one design for each
# Or take stored designs instead of `penalties`:
# designs: results/tradeoff.nc
years: [0, 5, 10, 15, 20, 25]
