"""Monte Carlo years without foresight, and designs certified on them."""
