# How full to keep the storages: fixed reserves (M0) against a price on approximate EENS (M1).
# Brosius et al.'s full size: energyhub experiment operation_full
experiment: operation
case: industrial

reserves: [0, 1]              # M0: shares of each storage
points: 3                     # M1
weight_range: [1, 100]        # EUR/kWh
interruption_cost: 16.8       # EUR/kWh
equal_cost: true              # one more M0 schedule, which costs what the best M1 does
relative_error: 0.05
years: 2000                   # at most
