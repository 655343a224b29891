"""The loop: make passes, and review which terms exist whenever the variances have roughly settled."""

from dataclasses import asdict, dataclass
from functools import partial

import numpy as np

from daskgamp._arrays import Ints
from daskgamp.gamp.blocks import Blocks, Shared, flattened, nested
from daskgamp.gamp.joint import selection
from daskgamp.gamp.joint.mixture import LEVEL
from daskgamp.gamp.problem import FitTask, Solution
from daskgamp.gamp.variation import levels, rows, search
from daskgamp.gamp.variation.model import DRIFT, JUMP, Model, steady_drift
from daskgamp.gamp.variation.passes import SMALLEST_NOISE, Steps, run_pass
from daskgamp.gamp.variation.posterior import summarise
from daskgamp.gamp.variation.prices import Rules

_MAX_PASSES = 1000
_TOLERANCE = 1e-3
_ROUGHLY = 0.3  # a change too small to alter a review's verdict
_PATIENCE = 6  # passes after a move before a review in any case
_SWAPPING_PASSES = (1, 2, 4, 7, 12, 25)  # at other times, only a new walk joins the joint set


@dataclass(slots=True)
class Reviews:
    departures: Ints  # how often each kind of term has left each column
    passes: int = 0  # since the last review
    travelled: float = 0.0  # the sum of their changes
    settled: bool = False  # whether the last review changed nothing
    closed: bool = False  # whether terms may only leave

    def due(self, steps: Steps, finishing: bool) -> bool:
        if self.settled:
            return self.travelled > _ROUGHLY and (finishing or self.passes >= 3 * _PATIENCE)
        return finishing or np.abs(steps.variances).max() <= _ROUGHLY or self.passes >= _PATIENCE


def solve(problem: FitTask, variation: str) -> Solution:
    """Fit with `variation` "jumps", "drift", "auto" (both) or "none"."""
    blocks, columns = problem.blocks, problem.blocks.shape[1]
    tolerance = _TOLERANCE if problem.tolerance is None else problem.tolerance
    model, rules = _start(problem, variation)
    steps = Steps(
        np.zeros(0), np.zeros(0), np.zeros(columns), problem.damping or (0.6 if model.outside.any() else 1.0)
    )
    reviews = Reviews(np.zeros((len(search.KINDS), columns), dtype=np.int64))
    done, converged = 0, False
    if resumed := blocks.resume():
        done, (model, steps, reviews) = resumed[0], _restore(resumed[1])
    # A resumed fit makes at least one pass, whatever the limit.
    for iteration in range(done + 1, max(problem.max_iterations or _MAX_PASSES, done + 1) + 1):
        # The paper's volatility rule would absorb every jump, so it starts once no more terms may enter.
        waiting = problem.noise == "stochastic" and not reviews.closed
        model, change = run_pass(problem, model, rules, steps, "constant" if waiting else problem.noise)
        reviews.passes += 1
        reviews.travelled += change
        if reviews.due(steps, change <= tolerance):
            model = _review(blocks, model, rules, steps, reviews)
        reviews.closed |= waiting and reviews.settled
        if converged := change <= tolerance and reviews.settled and not waiting:
            break
        if iteration in _SWAPPING_PASSES:
            model = _choose_joint(blocks, model, rules)
        blocks.end_pass(iteration, change, steps.damping, partial(_checkpoint, model, steps, reviews))
    return summarise(problem, model, rules, iteration, bool(converged))


def _start(problem: FitTask, variation: str) -> tuple[Model, Rules]:
    periods, columns = problem.blocks.shape
    squares, fourth_powers, products = problem.blocks.sum(rows.start_rows) / periods
    present = squares > 0
    varies = present & ~problem.constant
    given = np.full(columns, np.nan) if problem.drift_variance is None else problem.drift_variance
    rules = Rules(
        protected=problem.protected & present,
        may_drift=varies & np.isnan(given) & (variation in ("drift", "auto")),
        # A shock of one period would move `overlap` outcomes, and so is no jump.
        may_jump=varies & (variation in ("jumps", "auto") and problem.overlap == 1),
        noise_is_known=problem.noise == "known",
        overlap=problem.overlap,
        prior_counts=levels.prior_counts(periods / problem.overlap),
        unevenness=np.where(present, np.maximum(fourth_powers - squares**2, 0), np.inf),
    )
    spread = max(1 - np.max(products**2 * rules.intercept), 1e4 * SMALLEST_NOISE)  # y's variance
    drifts = [steady_drift(j, given[j], fixed=True) for j in np.flatnonzero(varies & (given > 0)).tolist()]
    if columns > 1:
        # Persistent regressors would be chosen to imitate a drifting intercept, so it starts out drifting.
        intercepts = np.flatnonzero(rules.may_drift & rules.intercept)
        drifts += [steady_drift(j, 0.3 * spread / periods) for j in intercepts[:1]]
    start = np.zeros(columns, dtype=LEVEL)
    start["prior_precision"], start["data_precision"] = 1 / spread, periods * present
    start["t_ratio"] = products * np.sqrt(periods)
    model = Model(
        levels=start,
        weights=rules.prior_counts / rules.prior_counts.sum(),
        joint=np.zeros(0, dtype=np.int64),
        drifts=np.concatenate([np.zeros(0, dtype=DRIFT), *drifts]),
        jumps=np.zeros(0, dtype=JUMP),
        # With overlapping outcomes this is too small. From a larger one, a short sample would find no signal.
        noise=float(problem.overlap) if rules.noise_is_known else spread,
        information=periods / spread,
    )
    return _choose_joint(problem.blocks, model, rules), rules


def _choose_joint(blocks: Blocks, model: Model, rules: Rules) -> Model:
    """The unshrunk levels, and the shrunk ones that matter most."""
    if len(model.joint) == len(model.levels):
        return model
    flat, known = rules.flat(model), model.levels
    candidates = ~flat & (known["data_precision"] > 0)
    shrunk = np.flatnonzero(candidates)
    if len(shrunk) > selection.JOINT_COLUMNS:
        active = selection.leading(np.maximum(known["inclusion"], flat), known["t_ratio"])
        seen = selection.correlations(blocks, active)
        shrunk = selection.choose(known["t_ratio"], model.joint, candidates, seen)
    joint, known = np.union1d(np.flatnonzero(flat), shrunk), known.copy()
    # A leaver's variance is mostly shared with similar columns. As a scalar message it would swamp the noise.
    leavers = np.setdiff1d(model.joint, joint, assume_unique=True)
    known["mean"][leavers] = known["variance"][leavers] = 0.0
    return model._replace(joint=joint, levels=known)


def _review(blocks: Blocks, model: Model, rules: Rules, steps: Steps, reviews: Reviews) -> Model:
    # An exact fit leaves only rounding errors to explain.
    closed = reviews.closed or model.noise < 100 * SMALLEST_NOISE
    improved = search.improve(blocks, model, rules, reviews.departures + search.CHANCES * closed)
    reviews.passes, reviews.travelled, reviews.settled = 0, 0.0, improved is None
    if improved is None:
        return model
    reviews.departures = reviews.departures + np.maximum(search.census(model) - search.census(improved), 0)
    steps.variances = np.zeros(0)
    return improved._replace(joint=np.union1d(model.joint, improved.drifting))


def _checkpoint(model: Model, steps: Steps, reviews: Reviews) -> Shared:
    return flattened({"model": model._asdict(), "steps": asdict(steps), "reviews": asdict(reviews)})


def _restore(shared: Shared) -> tuple[Model, Steps, Reviews]:
    parts = nested(shared)
    return Model(**parts["model"]), Steps(**parts["steps"]), Reviews(**parts["reviews"])
