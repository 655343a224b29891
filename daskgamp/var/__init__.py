"""A vector autoregression whose equations are independent fits: arrays in, arrays out.

`design` turns series into regressors, `equation` fits one of them, `system` joins the equations,
`dynamics` runs draws of the system forward, and `conditions` bends those paths to meet assumptions.
"""
