# How the design answers to the budget and to prices. Every combination is solved.
experiment: sensitivity
case: business_park

vary:
  economics.budget: [200000, 300000, 400000]                # EUR
  grid.electricity.import_price: {factors: [0.5, 1, 1.5]}
  techs.battery.capex: {factors: [0.5, 1]}
