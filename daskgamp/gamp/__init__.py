"""Message passing: operators, priors, noise rules and the iteration. Arrays in, arrays out."""
