# Brosius et al., table 1: an industrial site with power, heat and cooling. Sizes and failures are the paper's.
# Demands, wind and prices are SYNTHETIC, and efficiencies and the curve are our assumptions.
format: 1
name: Industrial site (synthetic data)
timezone: UTC
profiles: profiles.csv

economics:
  emission_price: 130         # EUR/t

grid:
  electricity:
    import_price: price
    emissions: 0.15           # kg/kWh
    failure: {per_year: 0.99864, repair_hours: 2, repair: fixed}
  gas: {import_price: 0.06, emissions: 0.2}
  heat: {import_price: 0, import_limit: 0, export_price: 0}     # a cooling tower takes surplus heat

consumers:
  site:                       # served in this order during a failure
    electricity: {demand: electricity, shortage_penalty: 16.82}
    cooling: {demand: cooling, shortage_penalty: 16.81}
    heat: {demand: heat, shortage_penalty: 16.8}

techs:
  wind: {kind: generator, at: all, profile: wind, size: 19460}
  chp:
    kind: converter
    at: all
    size: 3040                # kW of heat
    inputs: {gas: 2.2}
    outputs: {heat: 1, electricity: 0.9}
    commitment:
      part_load: {loads: [0.5, 1], factors: {gas: [1.08, 1]}}
    failure: {per_year: 2.9346, repair_hours: 34, repair: fixed}
  heat_pump:
    kind: converter
    at: all
    size: 4890                # kW of heat
    inputs: {electricity: 0.33}
    outputs: {heat: 1}
    failure: &machine {per_year: 1.91844, repair_hours: 48, repair: fixed}
  chiller_1: &chiller
    kind: converter
    at: all
    size: 4460                # kW of cooling
    inputs: {electricity: 0.25}
    outputs: {cooling: 1}
    failure: *machine
  chiller_2: *chiller
  heat_store: &store
    kind: storage
    at: all
    carrier: heat
    size: 100000
    charge_limit: 100000
    discharge_limit: 100000
    charge_efficiency: 0.98
    discharge_efficiency: 0.98
    self_discharge: 0.002
    initial_level: 0.5
  cold_store: {<<: *store, carrier: cooling}

sampling:
  storage: chained
