"""The GAMP loop: Algorithm 1 of the paper, for any prior, noise rule and number of blocks."""

import math
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.errors import FitError
from daskgamp.gamp.algorithm import addons, columns, fused, one_pass
from daskgamp.gamp.algorithm.addons import Learning
from daskgamp.gamp.algorithm.damping import Damping
from daskgamp.gamp.algorithm.methods import Method
from daskgamp.gamp.algorithm.noise import Sums
from daskgamp.gamp.algorithm.priors import FIXED, Start
from daskgamp.gamp.algorithm.rows import NoiseLaw
from daskgamp.gamp.blocks import Block, Shared
from daskgamp.gamp.frame import Frame
from daskgamp.gamp.problem import Problem, Solution

_WARM_UP = 20
_FIRST_DAMPING = 0.7
# Residual sums of squares, as multiples of Σy².
_RESTART_AT, _DIVERGED_AT, _PUBLISHED_DIVERGED_AT = 10.0, 100.0, 1e6


@dataclass(slots=True)
class _State:
    """All that the loop carries from one iteration to the next, beside the blocks' state."""

    moments: Floats  # m and v of the constant parts
    sound_moments: Floats  # the last that fitted y better than zeros do
    step: Floats
    hyper: Floats
    pooled: Floats
    law: NoiseLaw
    damping: Damping
    restarts: int
    age: int = 0  # iterations since the last start

    def flatten(self) -> Shared:
        shared = asdict(self)
        return shared | {f"damping.{name}": value for name, value in shared.pop("damping").items()}

    @classmethod
    def unflatten(cls, shared: Shared) -> "_State":
        own = {name: value for name, value in shared.items() if not name.startswith("damping")}
        damping = Damping(**{name: shared[f"damping.{name}"] for name in Damping.__slots__})
        own.update(law=NoiseLaw(*map(float, own["law"])), damping=damping)
        return cls(**own)


def solve(problem: Problem, method: Method, frame: Frame) -> Solution:
    return _Loop(problem, method, frame).run()


class _Loop:
    def __init__(self, problem: Problem, method: Method, frame: Frame) -> None:
        self.problem, self.method, self.frame = problem, method, frame
        self.blocks, self.unit, self.count = problem.blocks, frame.basis.unit, problem.blocks.shape[0]
        self.varying = not problem.constant.all()
        self.adaptive = method.damping is None
        self.noise = method.noise
        warms_up = method.prior.learning(True) is not method.prior.learning(False)
        warms_up |= method.noise.warm_up() is not method.noise
        self.least_age = _WARM_UP + 1 if warms_up and not method.published else 0
        self.sums: Sums = (0.0, self.count, 0.0)
        self.state = self._start(restarts=0, damping=method.damping or _FIRST_DAMPING)

    def run(self) -> Solution:
        if (block := self.blocks.whole) and fused.suits(self.method, block):
            return self._run_fused(block)
        done, shared = self.blocks.resume() or (0, None)
        if shared is not None:
            self.state = _State.unflatten(shared)
        limit = self.method.max_iterations
        for iteration in range(done + 1, limit + 1):
            change = self._iterate()
            state = self.state
            if self.adaptive and not (self.sums[0] <= self.ceiling * 4**state.restarts and change < math.inf):
                self.state = self._start(
                    state.restarts + 1, min(state.damping.value, 0.7**state.restarts) / 2
                )
            elif not change < math.inf:
                raise self._diverged(iteration)
            elif change <= self.method.tolerance and state.age >= self.least_age:
                return self._solution(iteration, converged=True)
            if iteration < limit:
                self.blocks.end_pass(iteration, change, self.state.damping.value, self.state.flatten)
        self._require_sound(limit)
        return self._solution(limit, converged=False)

    def _run_fused(self, block: Block) -> Solution:
        state = self.state
        iterations, change, state.law, self.sums = fused.iterate(
            block, self.method, self.unit, self.problem.protected, state.moments, state.hyper
        )
        if not change < math.inf:
            raise self._diverged(iterations)
        if not (converged := change <= self.method.tolerance):
            self._require_sound(iterations)
        return self._solution(iterations, converged)

    def _start(self, restarts: int, damping: float) -> _State:
        method, frame, width = self.method, self.frame, len(self.unit)
        level, variance = (1.0, 1.0) if method.published else (0.5, 0.5 / width)
        self.total = self.blocks.sum(one_pass.start, level)
        self.ceiling = _RESTART_AT * self.total
        convert = partial(frame.basis.convert_prior, scale=frame.scale, flat=self.problem.protected)
        start = Start(self.count, width, variance, convert)
        hyper, variances = method.prior.start(start)
        pooled = np.zeros(width)
        if self.varying:
            convert = partial(frame.addon_basis.convert_prior, scale=frame.scale, flat=np.zeros(width, bool))
            pooled = method.prior.start_addons(start._replace(convert=convert))
            self.blocks.map(addons.start, frame.addon_basis.unit * ~self.problem.constant, pooled)
        moments = np.array([np.zeros(width), variances])
        step = np.zeros(width)
        return _State(
            moments, moments.copy(), step, hyper, pooled, NoiseLaw(level), Damping(damping), restarts
        )

    def _iterate(self) -> float:
        """Learn the prior, pass, and learn the noise. Returns the change that the stopping rule sees."""
        method, state = self.method, self.state
        learning = self._learn_prior() if state.age else FIXED
        level = state.law.level
        self.noise = method.noise.warm_up() if state.age + 1 < self.least_age else method.noise
        if method.passes == 1:
            moved, widened, size = self._pass(learning)
        else:
            moved, widened, size = self._several_passes(learning)
        if not method.noise.inside_pass and self.sums[0] < math.inf and self.sums[1] > 0:
            state.law = self.noise.update(state.law, self.sums, self.count, state.damping.value)
        state.age += 1
        if not method.published:
            moved += widened + (math.sqrt(state.law.level) - math.sqrt(level)) ** 2
        return math.sqrt(moved / size if method.relative and size else moved)

    def _learn_prior(self) -> Learning:
        """Update the constant parts' prior, and return the rule by which the blocks update the add-ons'."""
        prior, state = self.method.prior, self.state
        learning = prior.learning(False)
        if learning is not FIXED:
            own = prior.learning(state.age + 1 < self.least_age)
            columns.learn_variances(state.hyper, state.moments, *own)
        elif self.varying:
            state.pooled = prior.pool_addons(self.blocks, state.pooled)
        return learning

    def _several_passes(self, learning: Learning) -> tuple[float, float, float]:
        """As `_pass`, with the noise held and the step measured over all the passes."""
        before = self.state.moments[0].copy()
        if self.varying:
            self.blocks.map(addons.remember)
        for index in range(self.method.passes):
            _, widened, size = self._pass(FIXED if index else learning, hold_noise=index > 0)
        step = self.state.moments[0] - before
        return step @ step + (self.blocks.sum(addons.moved_since) if self.varying else 0.0), widened, size

    def _pass(self, learning: Learning, hold_noise: bool = False) -> tuple[float, float, float]:
        """Returns the squared steps of the means and standard deviations, and the means' squared norm."""
        state, blocks, noise, protected = self.state, self.blocks, self.noise, self.problem.protected
        moments, damping, share = state.moments, state.damping.value, state.damping.mean_share
        raw, offset = columns.in_raw_units(moments, self.unit), noise.offset(state.law)
        if noise.inside_pass:
            self.sums = blocks.sum(one_pass.first_half, raw, offset)
            state.law = noise.update(
                state.law, self.sums, self.count, damping * share if self.adaptive else 1.0
            )
            sums, addon_step = blocks.sum(one_pass.second_half, state.law, learning, damping, share)
        else:
            law = None if hold_noise else state.law
            sums, addon_step, self.sums = blocks.sum(
                one_pass.whole_pass, raw, law, offset, learning, damping, share
            )
        if self.adaptive and self.sums[0] <= self.total:
            state.sound_moments = moments.copy()
        evidence = columns.gather(sums, moments, self.unit)
        posterior = self.method.prior.posterior(state.hyper, evidence, protected, self.count, damping)
        moved, turn, widened, size = columns.relax(
            moments,
            posterior,
            evidence,
            protected,
            state.step,
            damping * share,
            damping * share if self.adaptive else 1.0,
        )
        if self.adaptive and moved < math.inf:
            state.damping.steer(math.sqrt(moved), turn, moments[0])
        per_row = 1.0 if self.method.published else 1 / self.count
        return moved + addon_step[0] * per_row, widened, size + addon_step[1]

    def _require_sound(self, iteration: int) -> None:
        """At the limit, the last step is still unchecked."""
        state = self.state
        squares = self.blocks.sum(one_pass.squared_residuals, columns.in_raw_units(state.moments, self.unit))
        if self.adaptive:
            state.moments = state.moments if squares <= self.total else state.sound_moments
        elif not squares <= self.total * (_PUBLISHED_DIVERGED_AT if self.method.published else _DIVERGED_AT):
            raise self._diverged(iteration)

    def _diverged(self, iteration: int) -> FitError:
        return FitError(
            f"The fit had diverged by iteration {iteration}, at a fixed damping of {self.method.damping:g}. "
            'Use damping="adaptive", or orthogonalize=True if the regressors are strongly correlated.'
        )

    def _solution(self, iteration: int, converged: bool) -> Solution:
        state, blocks, method = self.state, self.blocks, self.method
        noise = np.array([state.law.level])
        if method.noise.name != "constant":
            noise = np.concatenate(blocks.map(one_pass.noise_variances, state.law))
        solution = Solution(state.moments[0], state.moments[1], noise, iteration, converged)
        solution.log_noise_variance_sd = method.noise.log_sd(noise, state.law, self.count, self.sums[1])
        solution.details = method.prior.details(state.hyper)
        if method.noise.name == "stochastic" and not method.published:
            solution.next_noise_variance = self.sums[0] / self.sums[1]  # the rule has no persistence
        if self.varying:
            learning = method.prior.learning(False)
            solution.addon_mean = blocks.collect(addons.means)
            solution.addon_variance = blocks.collect(addons.variances, learning)
            if learning is FIXED:
                solution.next_addon_variance = state.pooled * ~self.problem.constant
        return solution
