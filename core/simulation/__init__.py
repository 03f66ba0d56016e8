"""Monte Carlo lives of a system, from its document alone, so that they can check the exact engine."""
