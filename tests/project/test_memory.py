"""Memory that stays in proportion to the data."""

import numpy as np
import pandas as pd
import pytest

from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    SphericityTestSelector,
    beta_test,
)

from ..linalg.test_residuals import peak_bytes

pytestmark = pytest.mark.slow

CHUNK = 2**24


def test_the_normality_check_of_many_groups(rng):
    y = rng.choice(20, 4000, p=np.arange(1, 21) / 210)
    X = rng.normal(size=(4000, 3)) + np.outer(y, [1, 0, 0])
    selector = SphericityTestSelector(design="groups")
    assert peak_bytes(lambda: selector.fit(X, y)) < 4 * CHUNK
    assert selector.rejected_[0]


def test_welch_refuses_pairs_without_a_column_for_each(rng):
    X, rows = rng.normal(size=(4000, 5)), np.arange(4000)

    def refuse():
        with pytest.raises(ValueError, match="needs a variance in each group"):
            beta_test(X, rows % 2, subjects=rows // 2, equal_var=False)

    assert peak_bytes(refuse) < CHUNK


def test_welch_takes_a_thousand_batches_without_a_column_for_each(rng):
    rows = np.arange(8000)
    X, batches = (
        rng.normal(size=(8000, 3)) + rows[:, None] % 2,
        pd.Categorical(rows // 8),
    )
    selector = FamilyWiseSelector(equal_var=False, n_permutations=99)
    assert peak_bytes(lambda: selector.fit(X, rows % 2, batches)) < 4 * CHUNK
    assert selector.rejected_.all()


@pytest.mark.parametrize("kind", [FamilyWiseSelector, FalseDiscoverySelector])
def test_the_automatic_selectors_read_a_memory_map_in_chunks(
    kind, tmp_path, rng, capsys
):
    y = np.arange(1000) % 2
    X = rng.standard_normal((1000, 15_000), dtype=np.float32)
    X[:, 7] += y
    np.save(tmp_path / "X.npy", X)
    X = np.load(tmp_path / "X.npy", mmap_mode="r")
    selector = kind(n_permutations=99, verbose=True)
    # A float64 copy would take over seven chunks.
    assert peak_bytes(lambda: selector.fit(X, y)) < 6 * CHUNK
    assert selector.rejected_[7]
    assert "8/8" in capsys.readouterr().err
