"""Operating a built hub: rolling horizon, storage reserves, the N-1 approximation and reactions to failures."""
