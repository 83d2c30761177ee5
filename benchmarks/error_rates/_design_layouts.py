"""The study designs that designs.py measures, in families.

A design is a function of a random generator that lays out one study. It says how the
samples are labelled and related; _design_runs.py fills in the values.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, stats


class Layout(NamedTuple):
    """A study without its values. Groups and subjects are numbered from 0."""

    y: np.ndarray | None
    #: The patterns that planted genes follow, in turn: one column each.
    patterns: np.ndarray
    #: The selectors' arguments.
    settings: dict
    covariates: pd.DataFrame | None = None
    subjects: np.ndarray | None = None
    #: True for the samples of a second real tissue.
    other_tissue: np.ndarray | None = None
    #: Turns independent real samples, less their mean, into the study's errors.
    mixing: np.ndarray | None = None
    #: Columns that every gene follows by a random amount, as it does the covariates.
    nuisance: np.ndarray | None = None
    missing_share: float = 0


def indicators(labels):
    return pd.get_dummies(labels).to_numpy(float)


def numbered(sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def labelled(y, **settings):
    """Lay out groups, of which each has its share of the planted markers."""
    return Layout(y, indicators(y), {"design": "groups", **settings})


def measured(target):
    """Lay out a numeric target, which the planted genes follow."""
    return Layout(target, target[:, None] / np.ptp(target), {"design": "correlation"})


def serial(subjects, visits):
    """Return the mixing that correlates a subject's successive visits by 0.6."""
    lags = abs(visits[:, None] - visits)
    return linalg.cholesky((subjects[:, None] == subjects) * 0.6**lags, lower=True)


def groups(sizes, rng, **settings):
    return labelled(numbered(sizes), **settings)


def one_contrast(sizes, rng):
    layout = groups(sizes, rng, contrast={0: -1, 1: 1})
    return layout._replace(patterns=layout.patterns[:, :2])


def pairwise_with_other_tissue(sizes, rng):
    layout = groups(sizes, rng, contrast="pairwise")
    return layout._replace(other_tissue=layout.y == len(sizes) - 1)


def interaction(sizes, rng):
    layout = groups(sizes, rng, contrast={0: 1, 1: -1, 2: -1, 3: 1})
    return layout._replace(other_tissue=layout.y >= 2)


def with_factors(size, n_levels, rng):
    """Spread each factor's levels over each group as evenly as they go."""
    y, factors = numbered([size, size]), {}
    for count in n_levels:
        levels = np.arange(2 * size).reshape(2, size) % count
        factors[f"of {count}"] = rng.permuted(levels, axis=1).ravel().astype(str)
    return labelled(y)._replace(covariates=pd.DataFrame(factors))


def with_numbers(size, rng):
    """Adjust for a number that differs between the groups, and for a skewed one."""
    y = numbered([size, size])
    numbers = {"age": rng.normal(y / 2), "weight": rng.exponential(size=len(y))}
    return labelled(y)._replace(covariates=pd.DataFrame(numbers))


def lopsided_stratum(rng):
    stratum, y = np.divmod(numbered([3, 33, 6, 6]), 2)
    covariates = pd.DataFrame({"stratum": stratum})
    return labelled(y)._replace(covariates=covariates, other_tissue=stratum == 1)


def random_target(distribution, size, rng):
    return measured(distribution.rvs(size=size, random_state=rng))


def doses(rng):
    return measured(np.repeat([0.0, 1, 5, 25], 3))


def growing_spread(size, rng):
    target = rng.exponential(size=size)
    return measured(target)._replace(mixing=np.diag(0.5 + target / 2))


def followed_up(risk, death, end):
    y = np.column_stack([death <= end, np.minimum(death, end)])
    return Layout(y, risk[:, None] / np.ptp(risk), {"design": "survival"})


def deaths(size, rng):
    """Return the log hazards, which the planted genes follow, and times of death."""
    risk = rng.normal(0, 2, size)
    return risk, rng.exponential(np.exp(-risk))


def survival(size, n_events, rng):
    risk, death = deaths(size, rng)
    return followed_up(risk, death, np.sort(death)[n_events - 1])


def long_follow_up(size, rng):
    """Let the genes mark a subtype with the usual hazard that is followed for long."""
    subtype = np.arange(size) < size // 6
    end = rng.exponential(np.where(subtype, 30, 0.3))
    return followed_up(*deaths(size, rng), end)._replace(nuisance=2 * subtype[:, None])


def log_ratios(size, rng):
    differences = np.kron(np.eye(size), [1, -1])
    return Layout(None, np.ones((size, 1)), {"design": "one_group"}, mixing=differences)


def within_subjects(schedules, rng):
    """Give each subject one sample for each of the conditions in its schedule."""
    subjects = numbered([len(schedule) for schedule in schedules])
    return labelled(np.concatenate(schedules))._replace(subjects=subjects)


def pairs(n_pairs, singles, rng):
    return within_subjects(
        [[0, 1]] * n_pairs + numbered(singles)[:, None].tolist(), rng
    )


def matched_normals(rng):
    """Compare two kinds of tumour. Three patients of each also gave normal tissue."""
    schedules = [[0, 2], [1, 2]] * 3 + [[0], [1]] * 9
    layout = within_subjects(schedules, rng)
    settings = layout.settings | {"contrast": {0: -1, 1: 1}}
    return layout._replace(
        patterns=layout.patterns[:, :2], settings=settings, other_tissue=layout.y == 2
    )


def replicates(n_subjects, rng):
    """Let each subject respond to the condition in its own way, by 0 on average."""
    layout = within_subjects([[0, 0, 1, 1]] * n_subjects, rng)
    return layout._replace(nuisance=indicators(2 * layout.subjects + layout.y))


def crossover(rng):
    layout = within_subjects([[0, 1]] * 8 + [[1, 0]] * 4, rng)
    return layout._replace(covariates=pd.DataFrame({"period": [0, 1] * 12}))


def between_subjects(rng):
    schedules = [[group] * count for group in (0, 1) for count in (1, 2, 3) * 2]
    return within_subjects(schedules, rng)


def course(reading, n_subjects, rng):
    """Lay out four visits, which `reading` takes for groups or for a number."""
    subjects, visits = np.divmod(np.arange(4 * n_subjects), 4)
    return reading(visits)._replace(subjects=subjects, mixing=serial(subjects, visits))


def group_by_time(sizes, n_visits, rng, missed=(0, 0)):
    """Compare the slopes of two arms, which miss these shares of the later visits."""
    subjects, visits = np.divmod(np.arange(n_visits * sum(sizes)), n_visits)
    arms = numbered(sizes)[subjects]
    came = (visits == 0) | (rng.random(len(arms)) >= np.take(missed, arms))
    subjects, visits, arms = subjects[came], visits[came], arms[came]
    slope = np.arange(n_visits) - (n_visits - 1) / 2
    return Layout(
        n_visits * arms + visits,
        (arms * visits / (n_visits - 1))[:, None],
        {"design": "groups", "contrast": dict(enumerate([*-slope, *slope]))},
        subjects=subjects,
        mixing=serial(subjects, visits),
        nuisance=np.column_stack([arms, indicators(visits)]),
    )


def doubled_spread(sizes, rng, **settings):
    """Give the first group twice the standard deviation of the second."""
    layout = groups(sizes, rng, **settings)
    return layout._replace(mixing=np.diag(np.where(layout.y == 0, 2.0, 1.0)))


def with_missing(design, share, rng):
    return design(rng)._replace(missing_share=share)


FAMILIES = {
    "Two groups": {
        "3 + 3": partial(groups, [3, 3]),
        "5 + 5": partial(groups, [5, 5]),
        "2 + 18": partial(groups, [2, 18]),
        "5 + 45": partial(groups, [5, 45]),
    },
    "Several groups": {
        "4 groups of 2": partial(groups, [2] * 4),
        "3 groups of 3": partial(groups, [3] * 3),
        "5 groups of 4": partial(groups, [4] * 5),
    },
    "Contrasts": {
        "one contrast, 4 groups of 5": partial(one_contrast, [5] * 4),
        "pairwise, 4 groups of 3": partial(groups, [3] * 4, contrast="pairwise"),
        "pairwise, 4 groups of 6": partial(groups, [6] * 4, contrast="pairwise"),
        "pairwise, one of 4 another tissue": partial(
            pairwise_with_other_tissue, [6] * 4
        ),
        "one_vs_rest, 4 groups of 3": partial(groups, [3] * 4, contrast="one_vs_rest"),
        "one_vs_rest, 5 groups of 6": partial(groups, [6] * 5, contrast="one_vs_rest"),
    },
    "Interactions in two tissues": {
        "cells of 3": partial(interaction, [3] * 4),
        "cells of 3, 3, 8 and 8": partial(interaction, [3, 3, 8, 8]),
        "cells of 8": partial(interaction, [8] * 4),
    },
    "Covariates": {
        "6 + 6 in 3 batches": partial(with_factors, 6, [3]),
        "15 + 15, three factors": partial(with_factors, 15, [2, 3, 4]),
        "8 + 8, two numbers": partial(with_numbers, 8),
        "strata 3 + 33 and 6 + 6, coded 0/1": lopsided_stratum,
    },
    "Numeric targets": {
        "normal, 12 samples": partial(random_target, stats.norm, 12),
        "skewed, 30 samples": partial(random_target, stats.lognorm(1), 30),
        "4 doses in triplicate": doses,
        "spread grows with it, 40 samples": partial(growing_spread, 40),
    },
    "Survival": {
        "10 events among 50": partial(survival, 50, 10),
        "30 events among 40": partial(survival, 40, 30),
        "genes mark long follow-up, 72": partial(long_follow_up, 72),
    },
    "One group and pairs": {
        "8 log ratios": partial(log_ratios, 8),
        "10 pairs": partial(pairs, 10, [0, 0]),
        "5 pairs, 8 + 8 singles": partial(pairs, 5, [8, 8]),
        "6 pairs, 0 + 12 singles": partial(pairs, 6, [0, 12]),
        "12 + 12 tumours, 6 with a normal": matched_normals,
    },
    "Repeated measures": {
        "6 + 6 subjects, 1 to 3 samples each": between_subjects,
        "8 subjects, 2 conditions in duplicate": partial(replicates, 8),
        "crossover, 12 subjects": crossover,
        "1 before and 3 after, 12 subjects": partial(
            within_subjects, [[0, 1, 1, 1]] * 12
        ),
        "trend, 10 subjects": partial(course, measured, 10),
        "trend, 4 subjects": partial(course, measured, 4),
        "visits as groups, 10 subjects": partial(course, labelled, 10),
        "visits as groups, 4 subjects": partial(course, labelled, 4),
        "group × time, 3 + 7": partial(group_by_time, [3, 7], 2),
        "group × time, 6 + 8, missed visits": partial(
            group_by_time, [6, 8], 4, missed=(0.25, 0.1)
        ),
    },
    "Twice the spread in the first group": {
        "20 + 20": partial(doubled_spread, [20, 20]),
        "8 + 24": partial(doubled_spread, [8, 24]),
        "8 + 24, equal_var=False": partial(doubled_spread, [8, 24], equal_var=False),
    },
    "Missing values": {
        "6 + 6, a fifth missing": partial(with_missing, partial(groups, [6, 6]), 0.2),
        "10 pairs, 0 + 50 singles, a tenth missing": partial(
            with_missing, partial(pairs, 10, [0, 50]), 0.1
        ),
        "8 pairs, 12 + 12 singles, a fifth missing": partial(
            with_missing, partial(pairs, 8, [12, 12]), 0.2
        ),
    },
}
