import numpy as np

import mice
from tests.mice.runs import cube


def swelling(X):
    return np.exp(4 * X[:, 0]) * np.sin(6 * X[:, 1] + 4 * X[:, 0])


def grown(design, runs):
    while len(design.X_) < runs:
        X = design.ask(2)
        design.tell(X, swelling(X))
    return design


def test_runs_go_where_the_output_varies_most():
    plain = grown(mice.SequentialDesign(cube(2), "alc"), 44).X_[20:, 0]
    bent = grown(mice.NonstationaryDesign(cube(2)), 44).X_[20:, 0]
    assert bent.mean() > max(plain.mean(), 0.55)


def test_with_an_inert_input_a_rebuilt_design_proposes_the_same():
    design, rebuilt = (
        grown(mice.NonstationaryDesign(cube(3), seed=1), 36),
        mice.NonstationaryDesign(cube(3), seed=1),
    )
    rebuilt.tell(design.X_, design.y_)
    np.testing.assert_array_equal(rebuilt.ask(2), design.ask(2))
    assert design.inactive_ == [2]
