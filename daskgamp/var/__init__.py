"""A Bayesian VAR with stochastic volatility, estimated equation by equation: arrays in, arrays out.

`design` turns series into regressors, `equation` fits one of them, `system` joins the equations, `dynamics`
states the model and simulates it, and `conditions` makes conditional forecasts.
"""
