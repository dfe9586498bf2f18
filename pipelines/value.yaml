# What each technology is worth: the case redesigned without it.
experiment: value
case: business_park
