"""The manual's two figures, from the results of studies.py."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

OURS, OURS_BETA, PEER = "#0072B2", "#56B4E9", "#D55E00"


def strip(ax, row, values, color):
    """Draw one dot a comparison."""
    offsets = np.linspace(-0.2, 0.2, len(values))
    ax.scatter(values, row + offsets, s=16, color=color, linewidths=0, clip_on=False)


def finish(ax, labels):
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)


def draw_findings(ratios, path):
    figure, ax = plt.subplots(figsize=(8, 3.4), layout="constrained")
    for row, values in enumerate(ratios.values()):
        strip(ax, row, values, OURS)
        mean = stats.gmean(values)
        ax.plot([mean, mean], [row - 0.32, row + 0.32], color="black", linewidth=2)
        where = ax.get_yaxis_transform()
        ax.text(1.02, row, f"{mean:.2f}×", transform=where, va="center", weight="bold")
    ax.axvline(1, color="grey", linestyle="--", linewidth=1, zorder=0)
    ax.set_xscale("log")
    ticks = [0.5, 0.7, 1, 1.4, 2]
    ax.set_xticks(ticks, [f"{tick:g}×" for tick in ticks])
    ax.minorticks_off()
    ax.set_xlabel("Findings, as a multiple of limma's (bar: geometric mean)")
    finish(ax, [f"{size}: {call}\nagainst {peer}" for size, call, peer in ratios])
    figure.savefig(path, dpi=110)


def draw_error_rates(tables, runs, path):
    heights = [table.shape[1] + 0.2 for table in tables.values()]
    figure, axes = plt.subplots(
        len(tables),
        figsize=(8, 6),
        sharex=True,
        layout="constrained",
        height_ratios=heights,
    )
    band = 100 * np.array(stats.binom.interval(0.99, runs, 0.05)) / runs
    for ax, (null, table) in zip(axes, tables.items(), strict=True):
        for row, (name, values) in enumerate(table.items()):
            color = OURS if "robust" in name else OURS_BETA if "beta" in name else PEER
            strip(ax, row, values, color)
        ax.axvspan(*band, color="0.92", zorder=0)
        ax.axvline(5, color="grey", linestyle="--", linewidth=1, zorder=0)
        ax.set_title(null.capitalize(), loc="left", fontsize="medium", weight="bold")
        finish(ax, table.columns)
    ax.set_xscale("function", functions=(lambda x: np.sqrt(np.abs(x)), np.square))
    ticks = [0, 1, 5, 10, 20, 40, 60, 80, 100]
    ax.set_xticks(ticks, [f"{tick}%" for tick in ticks])
    ax.set_xlim(0, 100)
    ax.set_xlabel("Runs with a false finding (grey: 5%, with its sampling error)")
    figure.savefig(path, dpi=110)
