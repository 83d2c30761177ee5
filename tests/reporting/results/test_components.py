import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from sphericity_sklearn import (
    AmbiguousInputWarning,
    ComponentDisplay,
    CountNormalizer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
)

from ...pickles.test_pickles import load
from .reading import flat, legend_entries, marks, names

RNG = np.random.default_rng(0)
IDS = pd.Index([f"S{i}" for i in range(40)])
Y = pd.Series(np.repeat(["a", "b"], [30, 10]), IDS, name="arm")
X = pd.DataFrame(RNG.normal(size=(40, 15)) * np.linspace(1, 2, 15), IDS).add_prefix("g")
X.iloc[30:, :5] += 12
FITTED = SphericalPCA(3).fit(X)
SCORES = FITTED.transform(X)


def show(*args, **options):
    return ComponentDisplay.from_estimator(FITTED, X, *args, **options)


@pytest.fixture
def _undrawn(monkeypatch):
    monkeypatch.setattr(ComponentDisplay, "plot", lambda self, ax: self)


def test_points_axes_and_groups_with_missing_values():
    ax = show(Y.mask(IDS == "S3"), components=(2, 0)).ax_
    points = marks(ax)
    assert list(points) == ["Missing (1)", "a (29)", "b (10)"]
    assert_allclose(points["b (10)"], SCORES[30:, [2, 0]])
    assert_allclose(points["Missing (1)"], SCORES[3:4, [2, 0]])
    shares = PCA().fit(X).explained_variance_ratio_
    assert ax.get_xlabel() == f"PC3 ({shares[2]:.1%} of the variance)"
    assert ax.get_ylabel() == f"PC1 ({shares[0]:.1%} of the variance)"
    assert not ax.texts


@pytest.mark.usefixtures("_undrawn")
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("standardize", [False, True])
def test_shares_of_the_variance(container, standardize):
    values = X.assign(constant=3.0)
    pca = SphericalPCA(3, standardize=standardize).fit(container(values))
    display = ComponentDisplay.from_estimator(pca, container(values))
    reference = PCA(3).fit(StandardScaler(with_std=standardize).fit_transform(values))
    assert_allclose(display.variance_shares, reference.explained_variance_ratio_)
    assert not display.title


@pytest.mark.usefixtures("_undrawn")
def test_with_covariates_the_shares_are_those_of_the_points_drawn():
    pca = SphericalPCA(3).fit(X, covariates=Y)
    display = ComponentDisplay.from_estimator(pca, X)
    assert_allclose(
        display.variance_shares, (X @ pca.components_.T).var() / X.var().sum()
    )
    assert display.title.startswith("Not adjusted")


@pytest.mark.usefixtures("_undrawn")
def test_the_pca_is_found_behind_other_steps():
    counts = pd.DataFrame(np.random.default_rng(0).poisson(50, (40, 60)), IDS)
    logs = CountNormalizer().fit_transform(counts)
    selector = SphericityTestSelector(
        [VariableScorer(), SphericalPCA(2)], min_features=1
    )
    union = make_union(StandardScaler(), SphericalPCA(2))
    model = make_pipeline(CountNormalizer(), union, LogisticRegression())
    for estimator in (
        make_pipeline(CountNormalizer(), SphericalPCA(2)),
        make_pipeline(CountNormalizer(), selector),
        GridSearchCV(model, {}, cv=2),
    ):
        with pytest.raises(NotFittedError):
            ComponentDisplay.from_estimator(estimator, counts)
        display = ComponentDisplay.from_estimator(estimator.fit(counts, Y), counts)
        assert_allclose(abs(display.scores), abs(PCA(2).fit_transform(logs)))


def test_pvalues_are_those_of_scipy_on_the_complete_rows():
    row = np.arange(40)
    factors = {
        "arm": Y.mask(row == 1).mask(row == 2, " "),
        "flag": pd.array(np.where(row < 3, None, row % 2 == 0), dtype="boolean"),
        "batch": pd.array(np.where(row == 5, None, row % 3), dtype="Int64"),
        "site": pd.Categorical(row % 13, categories=range(20)),
    }
    dates = pd.Series(pd.Timestamp("2020") + pd.to_timedelta(row**2, "D"), IDS)
    numbers = {"age": np.where(row % 7, np.sqrt(row), np.nan), "date": dates[row > 0]}
    useless = {"id": IDS, "one": 1.5, "none": None, "nan": np.nan, "list": [[]] * 40}
    sheet = pd.DataFrame(factors | numbers | useless, IDS)
    display = show(annotations=sheet)
    assert display.pvalues.index.equals(sheet.columns)
    assert display.pvalues.loc[list(useless)].isna().all(axis=None)
    sheet = sheet.assign(arm=Y.mask(np.isin(row, [1, 2])), date=row**2)
    sheet["date"] = sheet["date"].where(row > 0)
    for name in factors | numbers:
        known = sheet[name].notna().to_numpy()
        column, scores = sheet[name][known].to_numpy(), SCORES[known]
        if name in factors:
            expected = stats.f_oneway(*(scores[column == g] for g in set(column)))[1]
        else:
            expected = [stats.pearsonr(column, score)[1] for score in scores.T]
        assert_allclose(display.pvalues.loc[name], expected, rtol=1e-8)
    panel = display.ax_[1]
    assert list(map(flat, panel.get_yticklabels())) == [*factors, *numbers]
    assert_allclose(10 ** -panel.images[0].get_array(), display.pvalues[:6])
    assert (
        show(annotations=sheet[["id"]]).ax_[1].get_title().startswith("No annotation")
    )


@pytest.mark.usefixtures("_undrawn")
def test_numbered_batches_are_groups_and_numbers_in_text_are_numbers():
    rows, first = np.arange(40), pd.Timestamp("2020-01-01")
    dates = first + pd.to_timedelta(rows**2, unit="D")
    sheet = {
        "batch": 2001 + rows % 13,
        "run": (first + pd.to_timedelta(rows % 13, unit="h")).astype(str),
        "plate": [f"1.{row % 13}" for row in rows],
        "age": (rows**2).astype(str),
        "date": dates.date,
        "text": dates.astype(str),
    }
    pvalues = show(annotations=pd.DataFrame(sheet, IDS)).pvalues["PC1"]
    groups = stats.f_oneway(*(SCORES[batch::13, 0] for batch in range(13))).pvalue
    trend = stats.pearsonr(rows**2, SCORES[:, 0]).pvalue
    assert_allclose(pvalues, [groups] * 3 + [trend] * 3)
    ages = ["NA", "inf", *sheet["age"][2:]]
    trend = stats.pearsonr(rows[2:] ** 2, SCORES[2:, 0]).pvalue
    assert_allclose(show(annotations=ages).pvalues["PC1"], trend)


def test_twenty_groups_look_different_and_their_legend_covers_no_point():
    ax = show([f"_{i % 20}" for i in range(40)]).ax_
    looks = {
        (tuple(dots.get_facecolor()[0]), dots.get_paths()[0].vertices.tobytes())
        for dots in ax.collections
    }
    assert len(looks) == len(legend_entries(ax)) == 20
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert ax.bbox.x1 <= box.x0 < box.x1 <= ax.figure.bbox.x1


def test_numbers_get_a_colour_bar():
    age = X["g0"].mask(IDS == "S0").rename("age")
    _, dots = show(age).ax_.collections
    assert_allclose(dots.get_array(), age[1:])
    assert_allclose(dots.get_offsets(), SCORES[1:, :2])
    assert dots.colorbar.ax.get_ylabel() == "age"


def test_outlying_samples_are_named_and_a_small_group_is_not():
    spoiled = X.copy()
    spoiled.loc["S7", "g9"] += 60
    spoiled.loc["S35", "g9"] -= 40
    pca = SphericalPCA(2).fit(spoiled)
    found = dict(names(ComponentDisplay.from_estimator(pca, spoiled).ax_))
    assert set(found) == {"S7", "S35"}
    assert_allclose(found["S35"], pca.transform(spoiled)[35])


@pytest.mark.usefixtures("_undrawn")
@pytest.mark.parametrize("n_samples", [6, 20])
def test_among_many_genes_only_a_spoiled_sample_is_named(n_samples, rng):
    def named(values):
        pca = SphericalPCA(2).fit(values)
        return list(ComponentDisplay.from_estimator(pca, values).labels.values())

    values = rng.normal(size=(n_samples, 500)) * rng.uniform(0.9, 1.1, (n_samples, 1))
    values += np.outer(np.arange(n_samples) % 2, rng.normal(0, 3, 500))
    assert named(values) == []
    values[2] += rng.normal(0, 4, 500)
    assert named(values) == ["row 2"]


@pytest.mark.usefixtures("_undrawn")
def test_another_order_is_refused_and_the_remedy_works():
    sheet = Y.to_frame()[::-1]
    with pytest.raises(ValueError, match=r"y\.loc\[X.index\]"):
        show(sheet["arm"])
    with pytest.raises(ValueError, match=r"annotations\.loc\[X.index\]"):
        show(annotations=sheet)
    sheet = sheet.reset_index(names="id")
    with pytest.raises(ValueError, match=r"set_index\('id'\)\.loc\[X.index\]"):
        show(annotations=sheet)
    aligned = sheet.set_index("id").loc[X.index]
    assert show(annotations=aligned).pvalues.loc["arm", "PC1"] < 1e-20


def test_bad_arguments():
    for components in (0, (1, 1), (0, 3), (0, 1, 2), ("PC1", "PC2")):
        with pytest.raises(ValueError, match="two different positions"):
            show(components=components)
    with pytest.raises(ValueError, match="inconsistent numbers of samples"):
        show(annotations=Y[1:])
    with pytest.raises(ValueError, match="Pass the column to colour by"):
        show(X)
    with pytest.raises(ValueError, match="2, not 1"):
        show(annotations=Y, ax=plt.gca())
    with pytest.raises(ValueError, match="has no SphericalPCA"):
        ComponentDisplay.from_estimator(PCA().fit(X), X)
    with pytest.raises(ValueError, match="2 fitted SphericalPCAs"):
        ComponentDisplay.from_estimator(make_union(FITTED, SphericalPCA()).fit(X), X)
    with pytest.raises(ValueError, match="do not differ"):
        ComponentDisplay.from_estimator(FITTED, X[:1])
    with pytest.raises(ValueError, match="60 groups"):
        ComponentDisplay.from_estimator(
            FITTED, X.iloc[[0, 1] * 30], [f"donor{i}" for i in range(60)]
        )


@pytest.mark.usefixtures("_undrawn")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_pca_of_the_first_release():
    stored = load("format_1")
    data = pd.DataFrame(stored["X"])
    pcas = [s for s in stored["selector"].scorer_ if isinstance(s, SphericalPCA)]
    assert pcas
    for pca in pcas:
        shares = ComponentDisplay.from_estimator(pca, data).variance_shares
        total = (data / pca.scale_).var().sum()
        assert_allclose(shares, (data @ pca.components_.T).var() / total)


DAYS = pd.Timestamp("2024-01-15") + pd.to_timedelta(np.arange(40) ** 1.3 // 1, "D")


def pvalue_of(column):
    X = np.random.default_rng(0).normal(size=(40, 30)) + np.arange(40)[:, None] / 20
    sheet = pd.DataFrame({"run": column})
    display = ComponentDisplay.from_estimator(
        SphericalPCA(2).fit(X), X, annotations=sheet
    )
    return display.pvalues.iloc[0, 0]


@pytest.mark.parametrize("dtype", [object, "category"])
@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%m/%d/%Y", "%d.%m.%Y 00:00", "%d-%b-%y", "%B %d, %Y"]
)
def test_dates_mean_the_same_in_any_spelling(form, dtype):
    expected = pvalue_of((DAYS - DAYS[0]).days)
    assert expected < 1e-10
    assert np.isclose(pvalue_of(DAYS.strftime(form).astype(dtype)), expected, atol=0)


def test_numbers_in_text_that_was_stored_as_categories():
    ages = pd.Series(np.arange(20, 60))
    assert pvalue_of(ages.astype(str).astype("category")) == pvalue_of(ages)


def test_dates_that_can_be_read_in_two_ways():
    dates = [f"{1 + i % 10}/{1 + i // 10}/2024" for i in range(40)]
    with pytest.warns(
        AmbiguousInputWarning, match="'2/1/2024' was read as 01 February"
    ):
        pvalue_of(dates)
    assert pvalue_of(pd.to_datetime(dates, format="%d/%m/%Y")) < 1e-6


def test_years_of_two_digits():
    born = pd.date_range("1945-03-20", periods=40, freq="365D")
    assert np.isclose(pvalue_of(born.strftime("%m/%d/%y")), pvalue_of(born), atol=0)
    with pytest.warns(AmbiguousInputWarning, match="several ways"):
        pvalue_of(DAYS.strftime("%y-%m-%d"))


def test_dates_in_the_future_and_beside_a_number():
    dates = pd.date_range("2025-11-20", periods=40, freq="90D")
    texts = list(dates.strftime("%d/%m/%Y"))
    assert np.isclose(pvalue_of(texts), pvalue_of(dates), atol=0)
    assert pvalue_of(["43872", *texts[1:]]) == pvalue_of([None, *texts[1:]])
