# Van der Ploeg (2024), tables 6-9, on public profiles: the paper's own data is not available.
# Its "unit capacity" is read as 25 kW of wind or PV and 10 kWh of battery.
format: 1
name: Van der Ploeg 2024
timezone: Europe/Berlin
profiles: ../business_park/profiles.csv

economics:
  discount_rate: 0.025
  investment: upfront         # all capex against one year of operation
  shortage_penalty: 500       # EUR/kWh

grid:
  electricity: {import_price: 0.30, export_price: 0.05, import_limit: 224, export_limit: 60}

hub:
  electricity: {transfer_limit: 224, export_limit: 20}

consumers:
  consumer_1: {electricity: {demand: consumer_1, import_limit: 116, export_limit: 8}}
  consumer_2: {electricity: {demand: consumer_2, import_limit: 28, export_limit: 8}}
  consumer_3: {electricity: {demand: consumer_3, import_limit: 16, export_limit: 8}}
  consumer_4: {electricity: {demand: consumer_4, import_limit: 24, export_limit: 8}}
  consumer_5: {electricity: {demand: consumer_5, import_limit: 40, export_limit: 8}}

techs:
  wind:
    kind: generator
    profile: wind
    at: [hub]
    capex: 1500               # EUR/kW
    fixed_opex: 60            # EUR/kW/year: maintenance and operation
    noise: [-0.05, 0.025]
    failure: {per_year: 7.47, repair_hours: 72}
    degradation: [0.014, 0.018]
  pv:
    kind: generator
    profile: pv
    at: all
    capex: 1000
    fixed_opex: 20
    noise: [-0.05, 0.025]
    failure: {per_year: 3.2, repair_hours: 96}
    degradation: [0.007, 0.009]
  battery:
    kind: storage
    at: all
    capex: 500                # EUR/kWh
    fixed_opex: 5
    level: [0.10, 0.95]
    charge_efficiency: 0.9
    discharge_efficiency: 0.9
    charge_limit: 24          # kW, whatever the size
    discharge_limit: 40

sampling:
  scenarios: 12
  weeks_per_season: 1
  demand_noise: [-0.01, 0.025]
  storage: chained
  seed: 0

experiments:
  tradeoff:
    penalties: [0, 25, 50, 75, 100, 150, 200, 250, 500, 750, 1000, 1250, 1500, 1750, 2000, 2500]
  vss:
    penalties: [25, 50, 75, 150, 250, 500, 750, 1000, 1250, 1500, 1750, 2000]
    replications: 10
  degradation:
    penalties: [25, 250, 500, 750, 1750]
