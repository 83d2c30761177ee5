"""The colours and the axes that the manual's figures have in common."""

OURS, PEER = "#0072B2", "#D55E00"


def finish(ax, labels):
    """Label the rows from top to bottom, and keep only the bottom spine."""
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)
