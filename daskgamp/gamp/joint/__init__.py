"""The columns that matter, solved together, so that their correlation does no harm.

GAMP's scalar messages suppose that the columns of X are nearly orthogonal. Both default estimators keep
those messages for most columns, and give a few a joint Gaussian posterior, as in hybrid GAMP (Rangan,
Fletcher, Goyal, Byrne and Schniter 2017). `selection` picks those columns, `propagation` solves them under
the prior in `mixture`, and `averaging` allows for the uncertainty about which of them belong.
"""
