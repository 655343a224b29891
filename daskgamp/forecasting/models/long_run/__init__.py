"""The long run of `auto` and `var`: a slowly moving trend, and a gap that closes.

`observed` reads a series and sums up its `history`. `model` has the equations, and `estimates` their
parameters. `projection` applies them to a series and those linked to it, and `combined` averages the result
with a model's own first year.
"""
