import numpy as np

from sphericity_sklearn._linalg.tolerances import decreasing_order, merge_ties


def test_ties_go_to_the_lower_index():
    values = np.array([1, 0, 2, 1 + 1e-15, 2 + 1e-15, 0])
    assert decreasing_order(values, 1e-12).tolist() == [2, 4, 0, 3, 1, 5]


def test_ties_do_not_chain():
    values = 1 - 4e-7 * np.arange(9)
    assert merge_ties(values, 1e-6).tolist() == np.repeat(values[::3], 3).tolist()
