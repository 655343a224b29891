"""Check a regression's numbers, and bring it into a frame where units and correlation do least harm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.errors import InputError
from daskgamp.gamp.algorithm import operators
from daskgamp.gamp.blocks import Block, Blocks
from daskgamp.gamp.frame import Basis, Frame

_COLLINEAR = 1e-13  # the share of a column's square that earlier columns must leave unexplained


class Survey(NamedTuple):
    """Root mean squares, and which columns hold one value other than zero."""

    columns: Floats
    response: float
    intercepts: Bools


@dataclass(frozen=True, slots=True)
class Plan:
    """Which changes of variable to make."""

    protected: Bools
    standardize: bool = True
    project: bool = False  # take the protected columns out of the others, which a flat prior permits
    orthogonalize: bool = False
    apart: Bools | None = None  # columns that orthogonalisation must not mix with the rest
    ridge: Floats | None = None  # prior variances that orthogonalisation must preserve
    varying: bool = False
    names: Sequence[Any] = ()


def survey(blocks: Blocks, names: Sequence[Any] = ()) -> Survey:
    """Raises an InputError that says where, if a value is not finite."""
    sums, response = blocks.sum(_survey, names or None)
    squares, means = sums / blocks.shape[0]
    intercepts = (squares > 0) & (squares - means**2 <= _COLLINEAR * squares)
    return Survey(np.sqrt(squares), math.sqrt(response / blocks.shape[0]), intercepts)


def choose_frame(blocks: Blocks, seen: Survey, plan: Plan) -> Frame:
    """Rewrite the blocks' X and y in the new frame, all but for the columns' units."""
    empty = plan.protected & (seen.columns == 0)
    if empty.any():
        raise InputError(f"{_column(plan.names, empty.argmax())} is protected but all zero.")
    addon_basis = basis = Basis(_units(seen) if plan.standardize else np.ones(blocks.shape[1]))
    response, offset = seen.response, np.zeros(blocks.shape[1])
    if plan.orthogonalize or (plan.project and plan.protected.any()):
        mixed, mixing, offset = _mixing(blocks, plan)
        blocks.rewrite(
            _mix, Basis(basis.unit, mixed, mixing), offset, plan.varying and not plan.orthogonalize
        )
        seen = survey(blocks)
        basis = Basis(_units(seen), mixed, mixing)
        addon_basis = basis if plan.orthogonalize else addon_basis
        response = max(seen.response, 1e-9 * response)
    scale = (response or 1.0) if plan.standardize else 1.0
    if scale != 1.0:
        blocks.rewrite(_scale_response, scale)
    return Frame(scale, basis, addon_basis, offset)


def apply_units(block: Block, unit: Floats) -> None:
    block.X = block.X * unit
    block.X.flags.writeable = False  # like the input, so that one compiled kernel serves both


def _units(seen: Survey) -> Floats:
    return 1 / np.where(seen.columns > 0, seen.columns, 1.0)


def _survey(block: Block, names: Sequence[Any] | None) -> tuple[Floats, float]:
    sums = operators.weighted_sums(block.X, 1.0, 1.0)
    response = float(np.vdot(block.y, block.y))
    if not np.isfinite(sums).all():
        column = int(np.isfinite(sums[0]).argmin())
        _reject(_dense(block.X[:, [column]]).ravel(), block.start, f"{_column(names, column)} of X")
    if not math.isfinite(response):
        _reject(block.y, block.start, "y")
    return sums, response


def _reject(values: Floats, start: int, subject: str) -> None:
    row = int(np.abs(values).argmax())  # the first NaN, if there is one
    if math.isfinite(values[row]):
        raise InputError(
            f"{subject} is too large to square at row {start + row} ({values[row]:g}). Rescale it."
        )
    kind = "NaN" if math.isnan(values[row]) else "infinity"
    raise InputError(f"{subject} has {kind} at row {start + row}. Drop or fill that row.")


def _column(names: Sequence[Any] | None, index: Any) -> str:
    return f"Column {names[index]!r}" if names else f"Column {index}"


def _dense(X: Any) -> Floats:
    return np.asarray(X.toarray() if hasattr(X, "toarray") else X, dtype=np.float64)


def _cross_products(block: Block, columns: Ints, weighted: bool) -> tuple[Floats, Floats]:
    X = _dense(block.X)
    left = X[:, columns].T
    if weighted and block.known_variance is not None:
        left = left / block.known_variance
    return left @ X, left @ block.y


def _mixing(blocks: Blocks, plan: Plan) -> tuple[Ints, Floats, Floats]:
    """The rows of M that differ from the identity's, and least squares on the protected columns."""
    count = blocks.shape[1]
    protected = np.flatnonzero(plan.protected)
    mixed = np.arange(count) if plan.orthogonalize else protected
    gram, moment = blocks.sum(_cross_products, mixed, plan.ridge is not None)
    own = protected if plan.orthogonalize else slice(None)
    whitening = _whitening(gram[own][:, protected], protected, plan.names, "protected")
    offset = np.zeros(count)
    offset[protected] = whitening @ (whitening.T @ moment[own])
    projection = -whitening @ (whitening.T @ gram[own])
    projection[:, protected] = whitening
    if not plan.orthogonalize:
        return mixed, projection, offset
    mixing = np.zeros((count, count))
    apart = np.zeros(count, bool) if plan.apart is None else plan.apart
    for group in filter(np.any, (apart, ~apart)):
        members = np.concatenate([np.flatnonzero(group & side) for side in (plan.protected, ~plan.protected)])
        square = np.ix_(members, members)
        mixing[square] = _orthogonalizer(gram[square], members, plan)
    return mixed, mixing, offset


def _orthogonalizer(gram: Floats, members: Ints, plan: Plan) -> Floats:
    """M with MᵀXᵀXM diagonal. Protected columns come first, and so mix only with each other."""
    if plan.ridge is None:
        return _whitening(gram, members, plan.names, "orthogonalised")
    first = np.count_nonzero(plan.protected[members])
    mixing = np.zeros_like(gram)
    whitening = mixing[:first, :first] = _whitening(gram[:first, :first], members, plan.names, "protected")
    explained = whitening.T @ gram[:first, first:]
    prior_sd = np.sqrt(plan.ridge[members[first:]])[:, None]
    rotation = np.linalg.eigh(prior_sd * (gram[first:, first:] - explained.T @ explained) * prior_sd.T)[1]
    mixing[first:, first:] = prior_sd * rotation
    mixing[:first, first:] = -whitening @ explained @ mixing[first:, first:]
    return mixing


def _whitening(gram: Floats, members: Ints, names: Sequence[Any], role: str) -> Floats:
    """The inverse of the upper Cholesky factor."""
    from scipy.linalg import lapack

    if not len(gram):
        return gram
    factor, failed = lapack.dpotrf(gram)
    weak = factor.diagonal() ** 2 <= _COLLINEAR * gram.diagonal()
    if failed or weak.any():
        column = _column(names, members[failed - 1 if failed else weak.argmax()])
        raise InputError(
            f"{column} is a combination of other {role} columns. They must be linearly independent, "
            "and so no more in number than the rows."
        )
    return lapack.dtrtri(factor)[0]


def _mix(block: Block, basis: Basis, offset: Floats, keep_for_addons: bool) -> None:
    X = _dense(block.X)
    block.addon_X = block.X if keep_for_addons else None
    block.X, block.y = basis.mix(X), block.y - X @ offset
    block.X.flags.writeable = False  # like the input, so that one compiled kernel serves both


def _scale_response(block: Block, scale: float) -> None:
    block.y = block.y / scale
    if block.known_variance is not None:
        block.known_variance = block.known_variance / scale**2
