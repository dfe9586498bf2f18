# The operation experiment at the size of Brosius et al.: 11 + 10 schedules, and 2,000 failure years for each.
experiment: operation
case: industrial

reserves: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
points: 10
weight_range: [0.1, 100]      # EUR/kWh
interruption_cost: 16.8       # EUR/kWh
years: 2000
