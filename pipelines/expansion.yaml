# How much more load, or how many more vehicles, fits with nothing built, and what each further step costs.
experiment: expansion
