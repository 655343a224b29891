"""The paper's Algorithm 1: operators, priors, noise rules and damping."""
