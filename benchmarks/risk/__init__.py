"""Combined rates, losses and posteriors against the real solver, and the cost of a large portfolio."""
