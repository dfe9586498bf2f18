# The front of annual cost against unserved energy.
experiment: tradeoff
case: business_park

# Solve at both ends of the range, then each time at the slope across the front's widest gap.
points: 10
penalty_range: [1, 2500]      # EUR/kWh
# Or name the penalties instead of `points`:
# penalties: [5, 25, 100, 500]

# The optimiser has foresight, so each design is also simulated without it.
assess_years: 200
