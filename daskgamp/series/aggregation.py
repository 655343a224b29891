"""The weights of a quarter's last five months in it, the latest first."""

import numpy as np

IN_MEAN = np.array([1, 1, 1, 0, 0]) / 3
# The growth of a quarter's mean is nearly this sum of monthly growth rates (Mariano and Murasawa, 2003).
IN_CHANGE = np.array([1, 2, 3, 2, 1]) / 3
