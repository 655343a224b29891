import numpy as np
import pytest

from daskgamp.errors import InputError
from daskgamp.gamp.factor_graph import Factor, marginals, three_variable_example


def brute_force(factors, variable):
    operands = [part for factor in factors for part in (factor.table, list(factor.variables))]
    weights = np.einsum(*operands, [variable])
    return weights / weights.sum()


def random_forest(rng):
    states = rng.integers(1, 4, size=9)
    factors, placed = [Factor((j,), rng.random(count)) for j, count in enumerate(states)], 1
    while placed < len(states):
        new = list(range(placed, min(placed + rng.integers(1, 3), len(states))))
        anchor = [int(rng.integers(placed))] if rng.random() < 0.8 else []
        variables = tuple(map(int, rng.permutation(new + anchor)))
        factors.append(Factor(variables, rng.random(states[list(variables)])))
        placed += len(new)
    return [factors[j] for j in rng.permutation(len(factors))]


def test_the_papers_example_agrees_with_the_full_sum():
    rng = np.random.default_rng(0)
    tables = rng.random(2), rng.random((2, 3)), rng.random((3, 4)), rng.random(4)
    joint = np.einsum("i,ij,jk,k->ijk", *tables)
    found = marginals(three_variable_example(*tables))
    for name, others in {"x1": (1, 2), "x2": (0, 2), "x3": (0, 1)}.items():
        np.testing.assert_allclose(found[name], joint.sum(others) / joint.sum(), rtol=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_random_forests_agree_with_brute_force(seed):
    factors = random_forest(np.random.default_rng(seed))
    found = marginals(factors)
    for variable in range(9):
        np.testing.assert_allclose(found[variable], brute_force(factors, variable), rtol=1e-12)


def test_a_long_chain_of_tiny_factors_reaches_its_stationary_law():
    transition = 1e-30 * np.array([[0.9, 0.1], [0.3, 0.7]])
    chain = [Factor((0,), [1, 0])] + [Factor((t, t + 1), transition) for t in range(1500)]
    np.testing.assert_allclose(marginals(chain)[1500], [0.75, 0.25])


@pytest.mark.parametrize(
    ("factors", "cause"),
    [
        ([Factor(pair, np.ones((2, 2))) for pair in [(0, 1), (1, 2), (2, 0)]], "cycles"),
        ([Factor((0, 0), np.ones((2, 2)))], "cycles"),
        ([Factor((0,), [1, 1]), Factor((0,), [1, 1, 1])], "number of states"),
        ([Factor((0,), [1, -1])], "non-negative"),
        ([Factor((0, 1), [1, 1])], "an axis for each"),
        ([Factor((0,), [1, 0]), Factor((0,), [0, 1])], "probability zero"),
    ],
)
def test_unusable_graphs_are_refused(factors, cause):
    with pytest.raises(InputError, match=cause):
        marginals(factors)
