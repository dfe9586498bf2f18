# Nordby & Rugland (2020), case study 3: a week with a battery. Its ten weeks are SYNTHETIC, drawn anew.
# Money is in US dollars, although reports say EUR. The objective is one of 30 undiscounted years.
format: 1
name: Nordby and Rugland 2020, a week with a battery
timezone: UTC
profiles: weeks.csv

grid:
  electricity:
    import_price: price
    export_price: 0

consumers:
  town:
    electricity: {demand: demand, firm: true}

techs:
  pv:
    kind: generator
    at: all
    size_unit: m²
    size: {module: 85714.28571428571, max: 1200000}
    profile: {column: sun, scale: 0.03125}     # 15 % of the intensity, for 5 hours in 24
    capex: 157.5              # 1.05 × 27,000 for 180 m²
    economy_of_scale: {exponent: 0.7, reference_size: 180}
    lifetime: 30
    variable_cost: -0.00145   # the feed-in tariff is earned on all production
  wind:
    kind: generator
    at: all
    size_unit: turbines
    size: {module: 1, max: 14}
    profile:
      column: wind
      wind: {hub_height: 10, cut_in: 3.5, rated_speed: 13, cut_out: 25}
      scale: 6800             # 85 % of 8 MW
    capex: 52332000           # 1.05 × 49,840,000
    economy_of_scale: {exponent: 0.7, reference_size: 1}
    lifetime: 30
    variable_cost: -0.00145
  battery:
    kind: storage
    at: all
    size: {module: 18181.81818181818, max: 200000}
    capex: 52.5               # 1.05 × 50,000 for 1 MWh
    economy_of_scale: {exponent: 0.6, reference_size: 1000}
    lifetime: 30
    charge_efficiency: 0.99
    discharge_efficiency: 0.99
    self_discharge: 0.000418676   # 1 % a day

sampling:
  table: {column: scenario, probability: probability}
  storage: chained
