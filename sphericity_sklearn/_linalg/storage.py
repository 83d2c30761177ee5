"""Holding X in the layout that suits how it is read."""

import threading

from scipy import sparse

from .._typing import Matrix

#: Finding a few columns in a CSR matrix takes a pass over it. After this many passes
#: a copy by columns would have been cheaper, and is made.
_MOST_PASSES = 8


class Storage:
    """A dense or sparse matrix. CSR is copied to CSC once that pays.

    Attributes
    ----------
    matrix : ndarray or sparse array
        The values in their present layout.
    """

    def __init__(self, X: Matrix) -> None:
        self.matrix = X.tocsr() if sparse.issparse(X) and X.format != "csc" else X
        self._n_passes = 0
        # Keeps several threads from each making the copy. A lock of the module would
        # stay locked for ever in a process that is forked during a copy.
        self._lock = threading.Lock()

    def for_few_columns(self, passes: int = 1) -> Matrix:
        """Return the matrix, from which a few columns will be read so many times."""
        if sparse.issparse(self.matrix):
            with self._lock:
                self._n_passes += passes
                if self._n_passes > _MOST_PASSES:
                    self.matrix = self.matrix.tocsc()
        return self.matrix

    def __reduce__(self) -> tuple[type["Storage"], tuple[Matrix]]:
        # Workers read columns, and would each make the copy for every task.
        return Storage, (self.for_few_columns(_MOST_PASSES + 1),)
