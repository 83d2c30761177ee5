"""Simulated expression data with known truth."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch, check_random_state


def make_correlated_modules(
    n_samples: int = 100,
    n_features: int = 2000,
    *,
    n_modules: int = 20,
    module_size: int = 20,
    n_active: int = 3,
    correlation: float = 0.6,
    effect: float = 1.0,
    scale_spread: float = 0.3,
    random_state: int | np.random.RandomState | None = None,
    return_X_y: bool = False,
) -> Any:
    """Simulate two groups of samples with modules of correlated normal genes.

    The genes of a module share one latent factor, and all other genes are independent.
    The modules are placed in random columns, so the order of the columns carries no
    information.

    Parameters
    ----------
    n_samples, n_features : int, default=100 and 2000
        The shape of the data. The two groups are of equal size, within one sample.
    n_modules, module_size : int, default=20 and 20
        The number of modules, and the number of genes in each module.
    n_active : int, default=3
        The number of modules whose genes differ between the groups.
    correlation : float, default=0.6
        The correlation of two genes of a module, within a group.
    effect : float, default=1.0
        How much higher an active gene is in group 1, in standard deviations.
    scale_spread : float, default=0.3
        The standard deviation of the logarithm of the genes' standard deviations.
    random_state : int or RandomState, default=None
        The seed.
    return_X_y : bool, default=False
        Whether to return only ``(data, target)``.

    Returns
    -------
    dataset : Bunch or tuple
        `data` (a data frame), `target` (an array of 0 and 1), `modules` (a dict of
        name → genes), `active_modules` (their names) and `active_genes` (a mask).

    Examples
    --------
    >>> from sphericity_sklearn.datasets import make_correlated_modules
    >>> simulated = make_correlated_modules(random_state=0)
    >>> simulated.data.shape, int(simulated.active_genes.sum())
    ((100, 2000), 60)
    """
    if n_samples < 2 or module_size < 1 or not 0 <= n_active <= n_modules:
        raise ValueError(
            "The counts must satisfy n_samples >= 2, module_size >= 1 and "
            "0 <= n_active <= n_modules."
        )
    if n_modules * module_size > n_features:
        raise ValueError(
            f"{n_modules} modules of {module_size} genes do not fit into n_features="
            f"{n_features}. Use fewer or smaller modules."
        )
    if not 0 <= correlation <= 1:
        raise ValueError(f"correlation must lie in [0, 1], not {correlation!r}.")
    random = check_random_state(random_state)
    target = random.permutation(np.arange(n_samples) % 2)
    members = random.permutation(n_features)[: n_modules * module_size]
    members = np.sort(members.reshape(n_modules, module_size))

    values = random.standard_normal((n_samples, n_features))
    factors = random.standard_normal((n_samples, n_modules, 1))
    values[:, members] *= np.sqrt(1 - correlation)
    values[:, members] += np.sqrt(correlation) * factors
    active = np.isin(np.arange(n_features), members[:n_active] if effect else [])
    values[:, active] += effect * target[:, None]
    values *= np.exp(scale_spread * random.standard_normal(n_features))

    genes = [f"gene{column}" for column in range(n_features)]
    data = pd.DataFrame(values, columns=genes)
    if return_X_y:
        return data, target
    modules = {f"module{i}": [genes[j] for j in row] for i, row in enumerate(members)}
    return Bunch(
        data=data,
        target=target,
        modules=modules,
        active_modules=list(modules)[: n_active if effect else 0],
        active_genes=active,
    )
