"""The Runge-Kutta pair RK5(4)7S of Dormand and Prince (1980).

Fast progression, not accuracy, limits most steps here, and this pair is stable much further along
the negative axis than their better-known one.
"""

import numpy as np

WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [2 / 9, 0, 0, 0, 0, 0],
        [1 / 12, 1 / 4, 0, 0, 0, 0],
        [55 / 324, -25 / 108, 50 / 81, 0, 0, 0],
        [83 / 330, -13 / 22, 61 / 66, 9 / 110, 0, 0],
        [-19 / 28, 9 / 4, 1 / 7, -27 / 7, 22 / 7, 0],
        [19 / 200, 0, 3 / 5, -243 / 400, 33 / 40, 7 / 80],
    ]
)
FOURTH_ORDER = np.array([431 / 5000, 0, 333 / 500, -7857 / 10000, 957 / 1000, 193 / 2000, -1 / 50])
ERROR = np.append(WEIGHTS[-1], 0) - FOURTH_ORDER
TIMES = WEIGHTS.sum(axis=1)
LAST = 6
