# Five firms that share a medium-voltage connection in the Netherlands, under a group contract. One grows, one has a
# depot of electric trucks, and the grid is reinforced in year 6.
# The network tariff is Liander's for 2025, category MS, as listed in Zenmo's zero_Interface-Loader. Check the
# operator's own sheet before you use it. The energy prices are synthetic. The contracts, the night contract's price,
# the energy tax, the growth, the trucks and the costs are assumptions.
format: 1
name: Dutch park with a group contract
timezone: Europe/Amsterdam
profiles: ../business_park/profiles.csv
control: predictive

economics: {discount_rate: 0.05, shortage_penalty: 25, stages: [0, 3]}

grid:
  electricity:
    import_price: {file: prices.csv}
    export_price: {file: prices.csv}
    import_levy: [0.022, 0.04]      # EUR/kWh: transport and energy tax
    import_limit: 1200              # kW: the cable
    export_limit: 300
    group_contract: true
    contract:                       # kW: all that the operator can offer by day; then, as much as pays
      by_year: {0: 750, 6: {max: 1200}}
    capacity_price: 26.68           # EUR per kW and year
    window_contract:                # more at night; how much is a decision
      windows: [{from: "22:00", to: "06:00"}]
      capacity_price: 8
      size: {max: 450}
    peak_price: 3.46                # EUR per kW of each month's highest quarter-hour
    standing_charge: 441            # EUR a year

consumers:                          # with today's own contracts, for doing nothing
  consumer_1: {electricity: {demand: {column: consumer_1, scale: 4}, growth: {0: 1, 3: 1.2}, contract: 460, capacity_price: 26.68}}
  consumer_2: {electricity: {demand: {column: consumer_2, scale: 4}, contract: 140, capacity_price: 26.68}}
  consumer_3: {electricity: {demand: {column: consumer_3, scale: 8}, contract: 140, capacity_price: 26.68}}
  consumer_4: {electricity: {demand: {column: consumer_4, scale: 6}, contract: 150, capacity_price: 26.68}}
  consumer_5:
    electricity:
      demand: {column: consumer_5, scale: 4}
      contract: 160
      capacity_price: 26.68
      window_contract: {windows: [{from: "22:00", to: "06:00"}], capacity_price: 8, size: 500}

techs:
  pv:
    kind: generator
    profile: pv
    at: [hub]
    size: {max: 1000}
    capex: 650
    fixed_opex: 12
    lifetime: 25
    failure: {per_year: 1, repair_hours: 96}
  battery:
    kind: storage
    at: [hub]
    capex: 220                      # EUR/kWh
    rent: 45                        # EUR per kWh and year, instead
    power: {capex: 120, rent: 25}   # the same per kW
    fixed_opex: 5
    lifetime: 15
    level: [0.05, 0.95]
    charge_efficiency: 0.94
    discharge_efficiency: 0.94
    failure: {per_year: 2, repair_hours: 48}
    units: 4

  trucks:
    kind: fleet
    at: [consumer_5]
    vehicles: {by_year: {0: 6, 3: 10}}
    energy: 250                     # kWh for each in a night
    charge_limit: 50                # kW for each
    arrive: "18:00"
    depart: "06:00"
    days: [mon, tue, wed, thu, fri]
sampling: {horizon: 15, scenarios: 12, weeks_per_season: 1, balanced: true, year_to_year: true, seed: 0}
