"""Data whose results are known by construction, and what a reader sees of a plot."""

import numpy as np
import pandas as pd

#: The mean in "treated" minus that in "control", for the genes that differ.
EFFECTS = {"down": -4.0, "up": 6.0, "weak": 2.0}


def two_groups():
    """Return 8 treated samples and then 12 controls; `EFFECTS` hold exactly."""
    y = pd.Series(np.repeat(["treated", "control"], [8, 12]), name="arm")
    genes = ["down", "flat", "up", "weak", "level"]
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 5)), columns=genes)
    X = noise - noise.groupby(y).transform("mean")
    X = X / X.std() + np.outer(y == "treated", [EFFECTS.get(g, 0) for g in genes])
    return X + 10, y


def survival(events, times):
    """Return scikit-survival's target."""
    return np.array(
        list(zip(events, times, strict=True)), dtype=[("event", "?"), ("days", "f8")]
    )


def flat(text):
    """Return a text, or that of an artist, on one line."""
    return " ".join((text if isinstance(text, str) else text.get_text()).split())


def legend_entries(ax):
    return [flat(text) for text in ax.get_legend().get_texts()]


def marks(ax):
    """Return the points of each kind of mark, by its entry in the legend."""
    found = {points.get_label(): points.get_offsets().data for points in ax.collections}
    assert set(found) <= set(legend_entries(ax))
    return found


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label() == label)
    return found


def names(ax):
    """Return each name on a plot, with the point that it belongs to."""
    return [(flat(text), text.xy) for text in ax.texts]


def boxes(ax):
    """Return the points that stand over each label of the horizontal axis."""
    points = np.vstack([collection.get_offsets() for collection in ax.collections])
    return {
        flat(label): points[abs(points[:, 0] - tick) < 0.5, 1].data
        for tick, label in zip(ax.get_xticks(), ax.get_xticklabels(), strict=True)
    }


def image(ax):
    """Return a heat map, with the labels of its rows and the group over each column."""
    values = ax.images[0].get_array().data
    edges = [line.get_xdata()[0] for line in ax.lines if not np.ptp(line.get_xdata())]
    blocks = np.searchsorted(edges, ax.get_xticks())
    labels = dict(zip(blocks, map(flat, ax.get_xticklabels()), strict=True))
    rows = dict(zip(ax.get_yticks(), map(flat, ax.get_yticklabels()), strict=True))
    return pd.DataFrame(
        values,
        index=[rows[row] for row in range(len(values))],
        columns=[labels[b] for b in np.searchsorted(edges, range(values.shape[1]))],
    )
