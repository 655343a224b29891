"""An estimator's settings, resolved against its data, and the route to the right solver."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.errors import FitError
from daskgamp.gamp import prepare
from daskgamp.gamp.algorithm import iteration
from daskgamp.gamp.algorithm.methods import Method
from daskgamp.gamp.algorithm.priors import Gaussian
from daskgamp.gamp.blocks import Blocks
from daskgamp.gamp.frame import Frame
from daskgamp.gamp.problem import FitTask, Solution

_DENSIFIABLE = 2**24  # values of a sparse X that may be made dense to mix its columns
_ROTATABLE = 500  # columns up to which a ridge regression is orthogonalised unasked


@dataclass(slots=True)
class Setup:
    """With a `method` the solver is the paper's algorithm; without, it is that of `variation`."""

    method: Method | None
    variation: str
    protected: Bools
    constant: Bools
    noise: str
    known_variance: Floats | None
    orthogonalize: bool | None
    names: Sequence[Any]
    sparse: bool
    limits: dict[str, Any]  # for `variation`: max_iterations, tolerance and damping
    overlap: int
    drift_variance: Floats | None = None

    @property
    def dense(self) -> bool:
        """Whether the steps need X as a dense array of float64."""
        return self.method is None or self.has_addons

    @property
    def has_addons(self) -> bool:
        """Whether the blocks' state has T × p values, so that streaming X would save little."""
        return self.method is not None and not self.constant.all()

    def solve(self, blocks: Blocks) -> tuple[Solution, Frame, Floats]:
        """The solution, the frame that it is in, and the root mean squares of X's columns."""
        seen = prepare.survey(blocks, self.names)
        plan = self._plan(blocks, seen)
        frame = prepare.choose_frame(blocks, seen, plan)
        problem = FitTask(blocks, plan.protected, self.constant, self.noise, self.overlap)
        if self.method is None:
            solution = self._solve_variation(problem, frame)
        else:
            solution = iteration.solve(problem, self.method, frame)
        if not math.isfinite(solution.mean.sum() + solution.variance.sum() + solution.noise_variance.sum()):
            raise FitError("The fit reached no finite answer. Look for extreme values in X and y.")
        return solution, frame, seen.columns

    def _plan(self, blocks: Blocks, seen: prepare.Survey) -> prepare.Plan:
        method, (rows, count) = self.method, blocks.shape
        published = method is not None and method.published
        prior = method and method.prior
        ridge = prior.variances(count) if isinstance(prior, Gaussian) else None
        protected = self.protected
        if not published and ridge is None and not protected.any() and seen.intercepts.any():
            protected = np.arange(count) == seen.intercepts.argmax()
        mixable = not published and (self.dense or not self.sparse or rows * count <= _DENSIFIABLE)
        orthogonalize = self.orthogonalize
        if orthogonalize is None:  # It changes any other prior, but leaves a Gaussian one as it is.
            orthogonalize = mixable and ridge is not None and not self.dense and count <= _ROTATABLE
        return prepare.Plan(
            protected,
            standardize=not published,
            project=mixable and method is not None,
            orthogonalize=orthogonalize,
            apart=self.constant,
            ridge=ridge,
            varying=self.dense,
            names=self.names,
        )

    def _solve_variation(self, problem: FitTask, frame: Frame) -> Solution:
        from daskgamp.gamp import variation

        problem.blocks.rewrite(prepare.apply_units, frame.basis.unit)
        drift = self.drift_variance
        if drift is not None:
            drift = np.where(self.constant, 0.0, drift / (frame.basis.unit * frame.scale) ** 2)
        return variation.solve(replace(problem, drift_variance=drift, **self.limits), self.variation)
