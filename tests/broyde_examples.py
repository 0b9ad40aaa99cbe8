"""Broydé and Clavelier's four examples (eq. 53 to 63) and their results (Tables 1 to 4)."""

from typing import NamedTuple

import numpy as np


class Example(NamedTuple):
    source: np.ndarray
    load: np.ndarray
    device: np.ndarray
    table: list  # rows: transducer max, min, insertion max, min; columns: CA, CB
    theorems: tuple  # 4 (c), 4 (d), 6 (c)


_EQ_58 = np.array(
    [
        [89 + 25j, 26 + 7j, 17 + 13j, 25 + 27j],
        [26 + 7j, 59 + 35j, 22 + 46j, 24 + 12j],
        [17 + 13j, 22 + 46j, 73 + 41j, 22 + 46j],
        [25 + 27j, 24 + 12j, 22 + 46j, 49 + 21j],
    ]
)

EXAMPLES = [
    Example(
        np.array([[51 + 39j, 19 + 79j], [27 + 56j, 37 + 61j]]),
        np.array([[32 + 87j, 11 + 41j], [23 + 37j, 73 + 13j]]),
        np.array(
            [
                [89 + 25j, 31 + 11j, 31 + 5j, 17 + 40j],
                [21 + 3j, 59 + 35j, 3 + 62j, 40 + 17j],
                [3 + 21j, 41 + 29j, 73 + 41j, 21 + 49j],
                [33 + 13j, 7 + 7j, 23 + 42j, 49 + 21j],
            ]
        ),
        [[0.084966, 0.171115], [0.013600, 0.029740], [0.126970, 0.291078], [0.048907, 0.093953]],
        (False, False, False),
    ),
    Example(
        np.array([[51 + 39j, 23 + 68j], [23 + 68j, 37 + 61j]]),
        np.array([[32 + 87j, 17 + 39j], [17 + 39j, 73 + 13j]]),
        _EQ_58,
        [[0.065234, 0.065234], [0.018019, 0.018019], [0.159534, 0.141010], [0.037131, 0.042008]],
        (True, True, False),
    ),
    Example(
        (51 + 39j) * np.eye(2),
        (32 + 87j) * np.eye(2),
        _EQ_58,
        [[0.049441, 0.049441], [0.017073, 0.017073], [0.172413, 0.172413], [0.059538, 0.059538]],
        (True, True, True),
    ),
    Example(
        np.array([[51 - 39j, 7 + 16j], [7 + 16j, 51 - 39j]]),
        np.array([[32 + 47j, 11 + 41j], [11 + 41j, 32 + 47j]]),
        np.array(
            [
                [54 + 25j, 6 + 7j, 20 + 13j, -10 - 5j],
                [6 + 7j, 54 + 25j, -10 - 5j, 20 + 13j],
                [20 + 13j, -10 - 5j, 25 - 25j, 6 + 17j],
                [-10 - 5j, 20 + 13j, 6 + 17j, 25 - 25j],
            ]
        ),
        [[0.120251, 0.120251], [0.010066, 0.010066], [0.215581, 0.215581], [0.014556, 0.014556]],
        (True, True, True),
    ),
]
