"""Structural VARs: arrays in, and arrays out.

    y[t] = B x[t] + u[t],    u[t] = P Q ε[t],    ε[t] ~ N(0, I),    P P′ = Σ

x[t] has y[t − 1], ..., y[t − p] and then the deterministic terms. P is lower triangular, and Q is orthogonal.
The data determine B and Σ, and an identification chooses the columns of Q.

Shapes count D draws, T periods, n series, k regressors, m identified shocks and H horizons from 0.
"""
