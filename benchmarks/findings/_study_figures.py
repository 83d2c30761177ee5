"""The manual's two figures, from the results of studies.py."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

from benchmarks.common.figures import OURS, PEER, finish


def strip(ax, row, values, color):
    """Draw one dot a comparison."""
    offsets = np.linspace(-0.2, 0.2, len(values))
    ax.scatter(values, row + offsets, s=16, color=color, linewidths=0, clip_on=False)


def draw_findings(ratios, path):
    """Draw a panel for each selector, from a table for each kind and size of study."""
    figure, axes = plt.subplots(
        1, 2, figsize=(8, 3.4), sharex=True, sharey=True, layout="constrained"
    )
    for ax, selector in zip(axes, next(iter(ratios.values())), strict=True):
        for row, table in enumerate(ratios.values()):
            strip(ax, row, table[selector], OURS)
            mean, where = stats.gmean(table[selector]), ax.get_yaxis_transform()
            ax.plot([mean, mean], [row - 0.32, row + 0.32], color="black", linewidth=2)
            ax.text(1.02, row, f"{mean:.2f}×", transform=where, va="center")
        ax.axvline(1, color="grey", linestyle="--", linewidth=1, zorder=0)
        ax.set_title(selector, fontsize="medium", weight="bold")
        finish(ax, list(ratios))
    ax.set_xscale("log")
    ticks = [0.7, 1, 1.4, 2]
    ax.set_xticks(ticks, [f"{tick:g}×" for tick in ticks])
    ax.minorticks_off()
    label = "Findings, as a multiple of voom's or limma's (bar: geometric mean)"
    figure.supxlabel(label, fontsize="medium")
    figure.savefig(path, dpi=110)


def draw_error_rates(errors, path):
    """Draw a panel for each selector, from the runs of each kind of data and null.

    A run's errors are by ours or the peer's, and by error rate.
    """
    figure, axes = plt.subplots(
        1, 2, figsize=(8, 5), sharex=True, sharey=True, layout="constrained"
    )
    means = 100 * np.array([runs.mean(axis=0) for runs in errors.values()])
    reaches = 200 * np.array([stats.sem(runs) for runs in errors.values()])
    titles = "FamilyWiseSelector", "FalseDiscoverySelector"
    rates = "Family-wise error rate", "False discovery rate"
    for rate, ax in enumerate(axes):
        for who, (name, color) in enumerate(
            {"ours": OURS, "limma, voom": PEER}.items()
        ):
            ax.errorbar(
                means[:, who, rate],
                np.arange(len(errors)) + 0.3 * who - 0.15,
                xerr=reaches[:, who, rate],
                fmt="os"[who],
                markersize=4,
                linewidth=1,
                color=color,
                label=name,
            )
        ax.axvline(5, color="grey", linestyle="--", linewidth=1, zorder=0)
        ax.set_title(titles[rate], fontsize="medium", weight="bold")
        ax.set_xlabel(rates[rate])
        finish(ax, list(errors))
    ax.set_xscale("function", functions=(lambda x: np.sqrt(np.abs(x)), np.square))
    ticks = [0, 1, 5, 10, 20, 40]
    ax.set_xticks(ticks, [f"{tick}%" for tick in ticks])
    ax.set_xlim(0, 1.05 * (means + reaches).max())
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower left", ncols=2)
    figure.savefig(path, dpi=110)
