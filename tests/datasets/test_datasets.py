import numpy as np
import pytest
from numpy.testing import assert_allclose

from sphericity_sklearn.datasets import load_leukemia, make_correlated_modules


def test_leukemia(leukemia):
    assert leukemia.data.shape == (128, 12625)
    assert leukemia.target.value_counts().to_dict() == {"B": 95, "T": 33}
    assert leukemia.samples.index[0] == "01005"
    assert leukemia.samples.index.equals(leukemia.data.index)
    assert all(credit in leukemia.DESCR for credit in ("Xiaochun Li", "Artistic-2.0"))


def test_bcr_abl():
    X, y = load_leukemia(target="bcr_abl", return_X_y=True)
    assert y.value_counts().to_dict() == {"NEG": 42, "BCR/ABL": 37}
    assert X.index.equals(y.index)
    with pytest.raises(ValueError, match="'lineage', 'bcr_abl' or 'relapse'"):
        load_leukemia(target="age")


def test_symbols(leukemia):
    assert leukemia.symbols.index.equals(leukemia.data.columns)
    assert leukemia.symbols.notna().sum() == 11407
    assert leukemia.symbols[["1000_at", "1636_g_at"]].tolist() == ["MAPK3", "ABL1"]
    assert "org.Hs.eg.db" in leukemia.DESCR


def test_relapse(leukemia):
    study = load_leukemia(target="relapse")
    assert study.target.dtype == [("relapse", bool), ("days", float)]
    assert (len(study.target), study.target["relapse"].sum()) == (88, 64)
    assert study.target[study.data.index.get_loc("03002")].tolist() == (True, 424)
    assert study.data.equals(leukemia.data.loc[study.samples.index])
    assert list(study.samples) == ["lineage", "molecular_type", "sex", "age"]


def test_simulator_has_the_stated_truth():
    params = {"n_modules": 2, "module_size": 5, "n_active": 1, "scale_spread": 0}
    data = make_correlated_modules(20_000, 14, random_state=0, **params)
    means = data.data.groupby(data.target).mean()
    assert_allclose(means.loc[1] - means.loc[0], data.active_genes, atol=0.05)
    assert data.data.columns[data.active_genes].tolist() == data.modules["module0"]
    inactive = data.data[data.modules["module1"]]
    assert_allclose(inactive.cov(), 0.6 + 0.4 * np.eye(5), atol=0.04)
    assert data.data.equals(
        make_correlated_modules(20_000, 14, random_state=0, **params).data
    )


@pytest.mark.parametrize(
    "params", [{"n_features": 9}, {"n_active": 99}, {"correlation": 2}]
)
def test_simulator_refuses(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        make_correlated_modules(**params)
