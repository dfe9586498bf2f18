# What designing for uncertainty is worth, against designing for the average.
# Van der Ploeg's full settings: energyhub experiment vss --case ploeg2024
experiment: vss
case: business_park

penalties: [25, 250, 2500]    # EUR/kWh
replications: 4
