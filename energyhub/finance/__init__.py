"""Cash flows and cost sharing, as pure functions of results."""
