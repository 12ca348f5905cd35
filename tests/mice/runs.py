"""Small sets of runs, and kriging written the slow way, for the tests of mice."""

import numpy as np

import mice


def cube(inputs):
    return np.tile([0.0, 1.0], (inputs, 1))


def points(n, inputs=2, seed=0):
    return mice.latin_hypercube(n, cube(inputs), pool=5, seed=seed)


def wave(X):
    return np.sin(5 * X[:, 0]) * (1 + X[:, 1]) + 2 * X[:, 1] ** 2


def crease(X):
    """Has a ridge where one branch overtakes the other, as the basin's highest crest does."""
    return np.maximum(np.sin(4 * X[:, 0]) + X[:, 1], 0.8 + X[:, 0] * X[:, 1] - 0.5 * X[:, 1])


def series(X, steps=120):
    """A pulse whose height and arrival vary, after a stretch of still water."""
    time = np.linspace(0, 1, steps)
    pulse = (1 + X[:, :1]) * np.exp(-(((time - 0.4 - 0.3 * X[:, 1:2]) / 0.15) ** 2))
    return np.hstack([np.zeros((len(X), 30)), pulse])


def kriging(prior, trend, x, y, z):
    """Mean and covariance at z, from the bordered system of universal kriging."""
    H, h = (np.ones((len(a), 1)) if trend == "constant" else np.c_[np.ones(len(a)), a] for a in (x, z))
    system = np.block([[prior(x, x) + np.diag(prior.noise(x)), H], [H.T, np.zeros((H.shape[1],) * 2)]])
    right = np.vstack([prior(x, z), h.T])
    weights = np.linalg.solve(system, right)
    return y @ weights[: len(x)], prior(z, z) - right.T @ weights


def error_and_coverage(emulator, function, X):
    mean, std = emulator.predict(X, return_std=True)
    errors = mean - function(X)
    return np.sqrt(np.mean(errors**2)), np.mean(np.abs(errors) <= 1.96 * std)
