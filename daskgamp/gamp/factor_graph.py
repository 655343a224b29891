"""Exact marginals of discrete variables, by sum-product on a factor graph without cycles.

This is Section 2 of the paper. GAMP is the same recursion with Gaussian approximations to the messages.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from daskgamp._arrays import Floats
from daskgamp.errors import InputError


@dataclass(frozen=True)
class Factor:
    """A non-negative table with one axis for each of `variables`."""

    variables: tuple[Hashable, ...]
    table: ArrayLike


def three_variable_example(f_a: ArrayLike, f_b: ArrayLike, f_c: ArrayLike, f_d: ArrayLike) -> list[Factor]:
    """The paper's graph: p(x1, x2, x3) ∝ f_a(x1) f_b(x1, x2) f_c(x2, x3) f_d(x3)."""
    return [Factor(("x1",), f_a), Factor(("x1", "x2"), f_b), Factor(("x2", "x3"), f_c), Factor(("x3",), f_d)]


def marginals(factors: Sequence[Factor]) -> dict[Hashable, Floats]:
    """The distribution of each variable under the normalised product of `factors`."""
    states = _count_states(factors)
    inbox: dict[Hashable, dict[int, Floats]] = {variable: {} for variable in states}

    def belief(variable: Hashable, without: int | None = None) -> Floats:
        product = np.ones(states[variable])
        for sender, message in inbox[variable].items():
            if sender != without:
                product = _normalised(product * message)
        return product

    for sender, receiver in _schedule(factors):
        table = np.asarray(factors[sender].table, dtype=float)
        for axis, variable in reversed(list(enumerate(factors[sender].variables))):
            if variable != receiver:
                table = np.tensordot(table, belief(variable, without=sender), axes=(axis, 0))
        inbox[receiver][sender] = table
    return {variable: belief(variable) for variable in states}


def _normalised(message: Floats) -> Floats:
    if not message.any():
        raise InputError("The factors give every configuration probability zero.")
    return message / message.sum()


def _count_states(factors: Sequence[Factor]) -> dict[Hashable, int]:
    states: dict[Hashable, int] = {}
    for factor in factors:
        table = np.asarray(factor.table, dtype=float)
        if table.ndim != len(factor.variables) or not np.all(np.isfinite(table) & (table >= 0)):
            raise InputError(
                f"Factor {factor.variables} needs finite, non-negative values and an axis for each variable."
            )
        for variable, count in zip(factor.variables, table.shape, strict=True):
            if states.setdefault(variable, count) != count:
                raise InputError(f"Factors disagree on the number of states of {variable!r}.")
    return states


def _schedule(factors: Sequence[Factor]) -> list[tuple[int, Hashable]]:
    """Every (factor, variable) message, each after those it needs: leaves to root, then back."""
    neighbours = defaultdict(list)
    for index, factor in enumerate(factors):
        for variable in factor.variables:
            neighbours[variable].append(index)

    inward: list[tuple[int, Hashable]] = []
    outward: list[tuple[int, Hashable]] = []
    reached: set[Hashable] = set()
    for root in neighbours:
        frontier = [] if root in reached else [(root, -1)]
        while frontier:
            variable, parent = frontier.pop()
            if variable in reached:
                raise InputError(f"Sum-product is exact only without cycles, and {variable!r} lies on one.")
            reached.add(variable)
            for index in neighbours[variable]:
                if index != parent:
                    children = list(factors[index].variables)
                    children.remove(variable)
                    inward.append((index, variable))
                    outward += [(index, child) for child in children]
                    frontier += [(child, index) for child in children]
    return inward[::-1] + outward
