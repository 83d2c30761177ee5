import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse
from sklearn.decomposition import PCA

from sphericity_sklearn import SphericalPCA

#: Shapes that are large enough both ways for the iterative solver.
LARGE = [(2010, 2030), (2030, 2010)]


@pytest.mark.parametrize("shape", [(15, 40), (40, 15), (15, 15)])
def test_agrees_with_sklearn(shape, rng):
    X = rng.normal(5, size=shape)
    ours = SphericalPCA(99).fit(X)
    theirs = PCA(min(shape[0] - 1, shape[1]), svd_solver="full").fit(X)
    assert_allclose(ours.eigenvalues_, theirs.singular_values_**2)
    assert_allclose(ours.components_, theirs.components_, atol=1e-9)
    assert_allclose(ours.inverse_transform(ours.transform(X)), X)


@pytest.mark.parametrize("n_components", [3, 0.01, 0.5, np.float32(0.9), 0.999999])
@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array])
def test_shares_of_variance_agree_with_sklearn(n_components, standardize, convert, rng):
    X = rng.normal(5, size=(15, 40)) * rng.uniform(1, 3, 40)
    ours = SphericalPCA(n_components, standardize=standardize).fit(convert(X))
    scaled = X / np.linalg.norm(X - X.mean(axis=0), axis=0) if standardize else X
    theirs = PCA(np.array(n_components).item(), svd_solver="full").fit(scaled)
    assert ours.n_components_ == theirs.n_components_
    assert_allclose(ours.explained_variance_, theirs.explained_variance_)
    assert_allclose(ours.explained_variance_ratio_, theirs.explained_variance_ratio_)


def test_a_fraction_is_of_the_variance_that_the_covariates_leave(rng):
    age = rng.normal(size=20)
    X = rng.normal(size=(20, 30)) + np.outer(age, rng.normal(0, 10, 30))
    fitted = np.polynomial.polynomial.polyfit(age, X, 1)
    theirs = PCA(0.6).fit(X - fitted[0] - np.outer(age, fitted[1]))
    ours = SphericalPCA(0.6).fit(X, covariates=age)
    assert_allclose(ours.explained_variance_ratio_, theirs.explained_variance_ratio_)
    assert_allclose(ours.explained_variance_, theirs.singular_values_**2 / 18)


def test_a_fraction_under_the_iterative_solver(rng):
    X = rng.normal(size=LARGE[0]) * 0.95 ** np.arange(LARGE[0][1])
    shares = np.linalg.eigvalsh(np.cov(X.T))[::-1] / X.var(axis=0, ddof=1).sum()
    expected = shares[: np.searchsorted(shares.cumsum(), 0.95) + 1]
    assert_allclose(SphericalPCA(0.95).fit(X).explained_variance_ratio_, expected)


@pytest.mark.parametrize("n_components", [0.0, 1.0, 2.5, np.nan, "mle"])
def test_other_numbers_of_components_are_refused(n_components, rng):
    with pytest.raises(ValueError, match="n_components"):
        SphericalPCA(n_components).fit(rng.normal(size=(5, 4)))


@pytest.mark.parametrize("shape", [(15, 40), (40, 15)])
def test_standardize_uses_the_correlation_matrix(shape, rng):
    X = rng.normal(size=shape) * rng.lognormal(size=shape[1])
    pca = SphericalPCA(standardize=True).fit(X)
    expected = np.linalg.eigvalsh(np.corrcoef(X.T))[::-1][: pca.n_components_]
    assert_allclose(pca.eigenvalues_, expected)
    assert_allclose((pca.transform(X) ** 2).sum(axis=0), expected)
    assert_allclose(pca.inverse_transform(pca.transform(X)), X)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("shape", [(20, 300), (300, 20)])
def test_rounding_noise_is_no_component(shape, dtype, rng):
    X = 100 + rng.normal(size=(shape[0], 3)) @ rng.normal(size=(3, shape[1]))
    assert SphericalPCA().fit(X.astype(dtype)).n_components_ == 3


@pytest.mark.parametrize("n_components", [2, None])
def test_equal_eigenvalues_do_not_follow_the_row_order(n_components, rng):
    X = np.linalg.qr(rng.normal(size=(30, 10)))[0].T
    first = SphericalPCA(n_components).fit(X).components_
    assert_allclose(
        SphericalPCA(n_components).fit(X[::-1]).components_, first, atol=1e-9
    )
    assert_allclose(first @ first.T, np.eye(len(first)), atol=1e-9)


def padded(X, shape):
    """Return `X` as the corner of a CSR matrix that is otherwise zero."""
    X = sparse.csr_array(X)
    X.resize(shape)
    return X


@pytest.mark.parametrize(
    "convert",
    [lambda X: X, sparse.csr_array.toarray, lambda X: np.float32(X.toarray())],
)
@pytest.mark.parametrize("shape", LARGE)
@pytest.mark.parametrize(("standardize", "factor"), [(True, 1), (False, 2.0**-100)])
def test_iterative_solver_is_as_accurate(convert, shape, standardize, factor, rng):
    X, age = factor * rng.poisson(1.0, (shape[0], 30)), rng.normal(size=shape[0])
    direct = SphericalPCA(4, standardize=standardize).fit(X, covariates=age)
    iterative = SphericalPCA(4, standardize=standardize)
    iterative.fit(convert(padded(X, shape)), covariates=age)
    assert_allclose(iterative.eigenvalues_, direct.eigenvalues_, rtol=1e-12)
    assert_allclose(iterative.components_[:, :30], direct.components_, atol=1e-11)


@pytest.mark.parametrize("shape", LARGE)
@pytest.mark.parametrize(("factor", "offset"), [(1, 0), (1, 1e4), (1e12, 0), (1e30, 0)])
def test_sparse_float32_agrees_with_float64(shape, factor, offset, rng):
    X, age = rng.poisson(0.05, (shape[0], 500)) * 1.0, rng.normal(size=shape[0])
    X[:, :3] += offset * np.array([1, -2, 4])
    X = np.float32(-factor * X)  # Negative values are not taken for raw counts.
    direct = SphericalPCA(8).fit(np.float64(X), covariates=age)
    iterative = SphericalPCA(8).fit(padded(X, shape), covariates=age)
    assert_allclose(iterative.eigenvalues_, direct.eigenvalues_, rtol=1e-9)
    assert_allclose(iterative.components_[:, :500], direct.components_, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("n_copies", [2, 5, 20])
def test_sparse_float32_finds_repeated_eigenvalues(n_copies, rng):
    block = np.float32(rng.poisson(0.3, size=(105, 101)))
    others = [np.float32(0.9) * block] * (20 - n_copies)
    X = sparse.csr_array(linalg.block_diag(*[block] * n_copies, *others))
    single, double = (
        SphericalPCA(22, center=False).fit(Z) for Z in (X, X.astype(float))
    )
    largest = np.linalg.norm(np.float64(block), 2) ** 2
    assert_allclose(single.eigenvalues_[:n_copies], largest)
    assert_allclose(single.eigenvalues_, double.eigenvalues_)
    assert_allclose(single.components_, double.components_, atol=1e-8)


def spectrum(values, shape, rng):
    """Return a matrix whose X'X has these eigenvalues, and random eigenvectors."""
    left, right = (np.linalg.qr(rng.normal(size=(n, len(values))))[0] for n in shape)
    return left * np.sqrt(values) @ right.T


SPECTRA = {
    "at the top": [100] * 4,
    "through the cut": [120, 110, *[100] * 7],
    "two ties": [110, 110, 100, 100, 100],
    "behind a large one": [1e6, 100, 100, 100],
    "just after the cut": [130, 120, 110, 105, 100, 100, 100],
    "all but equal": [100, 100 - 1e-11, 100 - 2e-11, 100 - 3e-11],
}


@pytest.mark.parametrize("top", SPECTRA.values(), ids=list(SPECTRA))
@pytest.mark.parametrize("layout", ["diagonal", "tall", "wide"])
def test_iterative_solver_finds_repeated_eigenvalues(top, layout, rng):
    values = np.r_[top, np.linspace(99.8, 81, 40), np.linspace(9, 1, 200)]
    if layout == "diagonal":
        X = sparse.csr_array(np.diag(np.sqrt(values)))
    else:
        X = spectrum(values, (300, 260) if layout == "tall" else (260, 300), rng)
    direct = SphericalPCA(4, center=False).fit(X)
    large = padded(X, LARGE[layout == "tall"])
    for rows in np.arange(large.shape[0]), rng.permutation(large.shape[0]):
        iterative = SphericalPCA(4, center=False).fit(large[rows, :])
        assert_allclose(iterative.eigenvalues_, values[:4], rtol=1e-10)
        found = iterative.components_[:, : X.shape[1]]
        assert_allclose(found, direct.components_, atol=1e-8)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("n_copies", [9, 20])
def test_more_copies_of_an_eigenvalue_than_a_block_has_vectors(n_copies, dtype):
    # Close neighbours converge before rounding errors can bring up a missed copy.
    lengths = np.r_[[100] * n_copies, 99, 98, 97, 96, np.linspace(70, 1, 1000)]
    X = padded(np.diag(lengths).astype(dtype), LARGE[1])
    pca = SphericalPCA(10, center=False).fit(X)
    assert_allclose(pca.eigenvalues_, np.float64(X.diagonal()[:10]) ** 2, rtol=1e-9)
    assert_allclose(pca.components_, np.eye(10, X.shape[1]), atol=1e-5)


@pytest.mark.parametrize("values", [[5, 5, 5], [9, 4], [7, 7, 2, 2, 2, 2]], ids=str)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_iterative_solver_on_low_rank(values, dtype, rng):
    X = padded(spectrum(values, (150, 120), rng).astype(dtype), LARGE[1])
    assert_allclose(SphericalPCA(4, center=False).fit(X).eigenvalues_, values[:4])


def test_small_equal_eigenvalues_beside_a_large_one(rng):
    X = np.column_stack([1e3 * rng.normal(size=24), np.eye(24)])
    first, second = (
        SphericalPCA(4).fit(X[rows]) for rows in (rng.permutation(24), ...)
    )
    assert_allclose(first.components_, second.components_, atol=1e-7)


def test_all_components_of_a_matrix_that_is_large_both_ways():
    with pytest.raises(ValueError, match=r"limit is 10,000\. Set n_components"):
        SphericalPCA().fit(sparse.identity(10_001, format="csr"))


@pytest.mark.parametrize("convert", [lambda X: X, sparse.csr_array.toarray])
def test_iterative_solver_with_large_means(convert, rng):
    X = sparse.random(2010, 60, density=0.1, random_state=0).toarray()
    X[:, :4] = 1e7 + rng.normal(size=(2010, 4))
    expected = np.linalg.svd(X - X.mean(axis=0), compute_uv=False)[:6] ** 2
    pca = SphericalPCA(6).fit(convert(padded(X, LARGE[0])))
    assert_allclose(pca.eigenvalues_, expected, rtol=1e-7)
