"""A user's measure. Each worker imports this, so it is kept apart from the tests' imports."""

import numpy as np


def noisy(model, seed):
    return {"noise": np.random.default_rng(seed).random()}
