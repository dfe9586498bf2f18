# After Cors (2025): wind, PV, a battery and the market feed an electrolyser, and a seasonal store evens out the year.
# Profiles and prices are SYNTHETIC: five hourly years. Costs are our assumptions.
format: 1
name: Hydrogen hub (synthetic data)
timezone: UTC
profiles: profiles.csv

economics:
  discount_rate: 0.05
  budget: 50000000            # EUR

grid:
  electricity:
    import_price: price
    import_levy: 0.05         # EUR/kWh
    export_price: price

hub:
  electricity: {import_limit: 20000, export_limit: 5000}

consumers:
  plant:
    hydrogen: {demand: hydrogen, firm: true}

techs:
  wind: {kind: generator, at: [hub], profile: wind, capex: 1300, fixed_opex: 35, lifetime: 20}
  pv: {kind: generator, at: [hub], profile: pv, capex: 550, fixed_opex: 10, lifetime: 25}
  battery:
    kind: storage
    at: [hub]
    capex: 100                # EUR/kWh
    charge_power: {capex: 50} # EUR/kW
    discharge_power: {capex: 50}
    lifetime: 10
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    self_discharge: 0.001
  electrolyser:
    kind: converter
    at: [hub]
    inputs: {electricity: 1}
    outputs: {hydrogen: 0.67}
    capex: 900                # EUR per kW of electricity
    fixed_opex: 20
    lifetime: 15
  cavern:
    kind: storage
    at: [hub]
    carrier: hydrogen
    capex: 1                  # EUR/kWh
    charge_power: {capex: 100}
    lifetime: 30
    charge_efficiency: 0.97

sampling:
  table: {column: scenario, probability: {calm: 0.15, dull: 0.15, normal: 0.4, sunny: 0.15, windy: 0.15}}
