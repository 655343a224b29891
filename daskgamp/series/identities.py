"""Series that an identity ties together, such as a spread and its two rates, or a series and its copy."""

import numpy as np

from daskgamp._arrays import Floats

# Rounded data leaves an identity a little play. Close relatives, such as two price indices, leave far more.
_LARGEST_PLAY = 0.05
# With fewer changes for each series than this, some would explain another by chance.
_ROWS_PER_SERIES = 3


def identities(levels: Floats) -> list[list[int]]:
    """The columns of each sum, difference, product or ratio that holds in every complete row."""
    complete = levels[np.isfinite(levels).all(axis=1)]
    if len(complete) <= _ROWS_PER_SERIES * levels.shape[1] + 10:
        return []
    positive = (complete > 0).all(axis=0)
    found = _tied(complete) + _tied(np.log(complete, out=complete.copy(), where=positive))
    return [list(columns) for columns in dict.fromkeys(found)]


def _tied(values: Floats) -> list[tuple[int, ...]]:
    """Each column's changes are regressed on those of the earlier columns that are free."""
    changes = np.diff(values, axis=0)
    changes /= np.linalg.norm(changes, axis=0).clip(min=1e-300)
    gram, found = changes.T @ changes, []
    free: list[int] = []
    for column in np.flatnonzero(gram.diagonal() > 0).tolist():
        weights = np.linalg.solve(gram[np.ix_(free, free)], gram[free, column])
        if 1 - weights @ gram[free, column] > _LARGEST_PLAY**2:
            free.append(column)
        else:
            found.append((*np.compress(np.abs(weights) > _LARGEST_PLAY, free).tolist(), column))
    return found
