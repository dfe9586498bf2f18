"""From a case to a designed hub: scenarios, model, solve and result in one step."""
