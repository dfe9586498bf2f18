# Nordby & Rugland (2020), case study 1: one design day. seasons.yaml and week.yaml are case studies 2 and 3.
# Money is in US dollars, although reports say EUR. The objective is one of 30 undiscounted years.
format: 1
name: Nordby and Rugland 2020, one design day
timezone: UTC
calendar: {step_minutes: 720}

grid:
  electricity:
    import_price: {value: 0.015, factor: price}
    export_price: 0

consumers:
  town:
    electricity: {demand: {value: 4166.666666666667, factor: demand}, firm: true}

techs:
  pv:
    kind: generator
    at: all
    size_unit: m²
    size: {module: 85714.28571428571, max: 1200000}
    profile: {value: 0.15, factor: sun, scale: 0.03125}     # 15 % of the intensity, for 5 hours in 24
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
      value: 7.5              # m/s
      factor: wind
      wind: {hub_height: 10, cut_in: 3.5, rated_speed: 13, cut_out: 25}
      scale: 6800             # 85 % of 8 MW
    capex: 52332000           # 1.05 × 49,840,000
    economy_of_scale: {exponent: 0.7, reference_size: 1}
    lifetime: 30
    variable_cost: -0.00145

sampling:
  days: {any: {}}
  factors:                    # 3⁴ = 81 scenarios
    sun: {std: 0.2}
    wind: {std: 0.2}
    price: {std: 0.2}
    demand: {std: 0.2}
