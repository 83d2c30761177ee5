"""The manual's picture of error and power in each design, for designs.py."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.lines import Line2D

from benchmarks.common.figures import OURS, PEER, finish

MARKS = {
    "exact": {"marker": "o", "color": OURS},
    "approximate": {"marker": "o", "color": OURS, "markerfacecolor": "white"},
    "parametric": {"marker": "^", "color": "black"},
}
PEER_MARK = {"marker": "s", "color": PEER, "markersize": 3.5}
RATES = {
    "FamilyWiseSelector": "Family-wise error",
    "FalseDiscoverySelector": "False discovery rate",
}
#: Larger multiples of limma's power are drawn at this one.
LARGEST_MULTIPLE = 1.5


def label_rows(designs):
    """Return the labels of all rows, and which of them are the headings of families."""
    rows = []
    for family in designs.unique("family"):
        rows.append((family, True))
        rows += [(name, False) for each, name in designs if each == family]
    return map(np.array, zip(*rows, strict=True))


def mark(ax, values, rows, kinds):
    for kind, style in MARKS.items():
        chosen = (kinds == kind).to_numpy()
        if chosen.any():
            ax.plot(values[chosen], rows[chosen], ls="", ms=5, clip_on=False, **style)


def draw_errors(ax, table, rows):
    errors, reach = table["error"], 2 * table["error_sem"]
    ax.hlines(rows, (errors - reach).clip(0), errors + reach, OURS, linewidth=0.8)
    ax.plot(table["peer_error"], rows, linestyle="", clip_on=False, **PEER_MARK)
    mark(ax, errors, rows, table["kind"])
    ax.axvline(0.05, color="grey", linestyle="--", linewidth=1, zorder=1)
    ax.set_xscale("function", functions=(lambda x: np.sqrt(np.abs(x)), np.square))
    ax.set_xticks([0, 0.05, 0.2, 0.5, 1], ["0", "5", "20", "50", "100%"])
    ax.set_xlim(0, 1)


def draw_power(ax, table, rows):
    multiples = table["multiple"].clip(upper=LARGEST_MULTIPLE)
    styles = np.where(table["peer_is_liberal"], ":", "-").tolist()
    ax.hlines(rows, 1, multiples, OURS, styles, linewidth=0.8)
    mark(ax, multiples, rows, table["kind"])
    ax.axvline(1, color=PEER, linewidth=1, zorder=1)
    ax.set_xticks(
        [0, 0.5, 1, LARGEST_MULTIPLE], ["0", "0.5", "1", f"≥{LARGEST_MULTIPLE}"]
    )
    ax.set_xlim(0, LARGEST_MULTIPLE)


@plt.rc_context({"font.size": 9})
def draw_designs(results, path):
    """Draw a row for each design, and two panels for each selector."""
    labels, is_heading = label_rows(results.index.droplevel("selector").unique())
    rows = np.flatnonzero(~is_heading)
    figure, axes = plt.subplots(
        1, 4, figsize=(8, 1.3 + 0.165 * len(labels)), sharey=True, layout="constrained"
    )
    for (selector, rate), panels in zip(RATES.items(), axes.reshape(2, 2), strict=True):
        table = results.xs(selector, level="selector")
        draw_errors(panels[0], table, rows)
        draw_power(panels[1], table, rows)
        panels[0].set_title(selector + "\n", loc="left", size="medium", weight="bold")
        for ax, title in zip(panels, (rate, "Power, × limma's"), strict=True):
            ax.set_title(title, size="medium")
            ax.tick_params(labeltop=True)
            for row in rows[::2]:
                ax.axhspan(row - 0.5, row + 0.5, color="0.95", linewidth=0, zorder=0)
            finish(ax, labels)
    for label in np.array(axes[0].get_yticklabels())[is_heading]:
        label.set_weight("bold")
    axes[0].tick_params(axis="y", pad=7)
    styles = MARKS | {"limma": PEER_MARK}
    handles = [
        Line2D([], [], ls="", label=name, **each) for name, each in styles.items()
    ]
    handles.append(Line2D([], [], ls=":", color=OURS, label="limma's error > 10%"))
    figure.legend(handles=handles, loc="outside lower right", ncols=len(handles))
    figure.savefig(path, dpi=110)
    plt.close(figure)
