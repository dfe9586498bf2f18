# Synthetic.
format: 1
name: Format 1
timezone: Europe/Amsterdam
profiles: profiles.csv
economics: {shortage_penalty: 1000, investment: upfront}
grid:
  electricity: {import_price: 0.1}
consumers:
  "001": {electricity: {demand: load, import_limit: 10}}
techs:
  battery:
    kind: storage
    at: all
    capex: 100
    level: [0.1, 0.9]
    discharge_efficiency: 0.8
    charge_rate: 1
    discharge_rate: 1
