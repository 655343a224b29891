"""Coefficients that are absent, constant, jumping or drifting.

Coefficient j at date t is a level, plus a random walk that starts at zero, plus a one-period jump.
`kalman` runs the Kalman smoother on the walks, `levels` shrinks the levels, `rows` weighs jumps
against noise, `search` decides which walks and jumps exist, and `solver` repeats these until nothing
moves.
"""

from daskgamp.gamp.variation.solver import solve

__all__ = ["solve"]
