"""The reductions and products of an array. Each passes over the store in bounded memory."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from apspstore.store import reductions, statistics
from apspstore.store.products import product
from apspstore.store.reductions import as_axis, deliver
from apspstore.store.viewed import Viewed

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

_COUNT = type(np.count_nonzero([]))  # int before NumPy 2.3


class Reducible(Viewed):
    def min(self, axis: Any = None, out: Any = None, keepdims: bool = False) -> Any:
        """As in NumPy. The diagonal counts, so for the nearest other node see `Store.nearest`."""
        return self._reduce(reductions.extreme, np.minimum, axis, out, keepdims)

    def max(self, axis: Any = None, out: Any = None, keepdims: bool = False) -> Any:
        """As in NumPy: inf if a pair has no path."""
        return self._reduce(reductions.extreme, np.maximum, axis, out, keepdims)

    def argmin(self, axis: Any = None, out: Any = None, *, keepdims: bool = False) -> Any:
        """As in NumPy: the first of equals, and without `axis` a position in the flat matrix."""
        return self._reduce(reductions.first_extreme, np.minimum, axis, out, keepdims)

    def argmax(self, axis: Any = None, out: Any = None, *, keepdims: bool = False) -> Any:
        """As `argmin`. A pair with no path is the farthest."""
        return self._reduce(reductions.first_extreme, np.maximum, axis, out, keepdims)

    def sum(
        self, axis: Any = None, dtype: Any = None, out: Any = None, keepdims: bool = False
    ) -> Any:
        """As in NumPy: inf if a pair has no path. An integer sum raises where it would wrap."""
        return self._reduce(reductions.total, dtype, axis, out, keepdims)

    def mean(
        self, axis: Any = None, dtype: Any = None, out: Any = None, keepdims: bool = False
    ) -> Any:
        """As in NumPy: the diagonal counts, and the mean is inf if a pair has no path."""
        return self._reduce(reductions.mean, dtype, axis, out, keepdims)

    def var(
        self,
        axis: Any = None,
        dtype: Any = None,
        out: Any = None,
        ddof: float = 0,
        keepdims: bool = False,
    ) -> Any:
        """As in NumPy: NaN if a pair has no path."""
        axis = as_axis(axis, allow_tuple=True)
        return deliver(statistics.variance(self._view, dtype, axis, ddof), axis, out, keepdims)

    def std(
        self,
        axis: Any = None,
        dtype: Any = None,
        out: Any = None,
        ddof: float = 0,
        keepdims: bool = False,
    ) -> Any:
        """The root of `var`."""
        variance = self.var(axis, dtype, None, ddof, keepdims)
        return deliver(np.asarray(np.sqrt(variance)), None, out, keepdims=False)

    def any(self, axis: Any = None, out: Any = None, keepdims: bool = False) -> Any:
        """As in NumPy."""
        return self._reduce(reductions.truth, np.logical_or, axis, out, keepdims)

    def all(self, axis: Any = None, out: Any = None, keepdims: bool = False) -> Any:
        """As in NumPy."""
        return self._reduce(reductions.truth, np.logical_and, axis, out, keepdims)

    def count_nonzero(self, axis: Any = None, *, keepdims: bool = False) -> Any:
        """As `np.count_nonzero`."""
        along = as_axis(axis, allow_tuple=True)
        count = deliver(reductions.count_nonzero(self._view, along), along, None, keepdims)
        return _COUNT(count) if axis is None and not keepdims else count

    def _reduce(self, reduction: Any, option: Any, axis: Any, out: Any, keepdims: bool) -> Any:
        axis = as_axis(axis, allow_tuple=reduction is not reductions.first_extreme)
        return deliver(reduction(self._view, option, axis), axis, out, keepdims)

    def _product(self, operand: Any, on_left: bool, as_numpy: bool, out: Any = None) -> Any:
        return deliver(product(self._view, operand, on_left, as_numpy), None, out, keepdims=False)

    def matvec(self, x: ArrayLike) -> NDArray[Any]:
        """`self @ x`, under the name that SciPy's `aslinearoperator` looks for."""
        return self._product(x, False, self._is_lazy)

    def rmatvec(self, x: ArrayLike) -> NDArray[Any]:
        """`self.T @ x`, likewise. SciPy expects the conjugate of a complex view."""
        transposed = self._like(self._view.transposed())
        return (np.conj(transposed) if self._view.dtype.kind == "c" else transposed).matvec(x)

    rmatmat = rmatvec

    def to_operator(self) -> "LinearOperator":
        """A SciPy `LinearOperator` that multiplies a whole matrix in one pass over the store.

        `aslinearoperator(store)` also works, but SciPy gives it a matrix column by column.
        """
        from scipy.sparse.linalg import LinearOperator

        forward, backward = self.matvec, self.rmatvec
        shape, dtype = self._view.shape, np.result_type(self._view.dtype, np.float64)
        return LinearOperator(
            shape, forward, backward, matmat=forward, rmatmat=backward, dtype=dtype
        )
