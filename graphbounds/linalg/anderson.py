"""Guarded Anderson acceleration (type II) of a fixed-point map."""

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg import dense

# The regulariser counts the steps as well as the residuals, which keeps the extrapolation from running away.
_REGULARISATION = 1e-5


class Anderson:
    """Mixes the last few images of the map so that the mixed residual is least."""

    def __init__(self, size: int, memory: int, dtype: np.dtype, guard: float = 1.1) -> None:
        """An extrapolated point is withdrawn if its residual grew by more than the factor `guard`."""
        self._memory, self._guard = memory, guard
        self._residual_steps = np.empty((size, memory), dtype, order="F")
        self._image_steps = np.empty((size, memory), dtype, order="F")
        self._gram, self._products = np.zeros((memory, memory)), np.zeros(memory)
        self._regularisation = _REGULARISATION if dtype == np.float32 else _REGULARISATION**2
        self.reset()

    def reset(self) -> None:
        """Forget the history, as is needed whenever the map changes."""
        self._count = 0
        self._last: tuple[Array, Array, float] | None = None

    def retreat(self, residual_norm: float) -> Array | None:
        """If the last extrapolation made things worse, the plain step that it replaced."""
        if self._last is None or not self._count or residual_norm <= self._guard * self._last[2]:
            return None
        image = self._last[0]
        self.reset()
        return image

    def extrapolate(self, image: Array, residual: Array, residual_norm: float) -> Array:
        """The next point, given the map's image of the current one. Both arrays are kept, so must not change."""
        last, self._last = self._last, (image, residual, residual_norm)
        if last is None:
            return image
        slot = self._count % self._memory
        self._count += 1
        used = min(self._count, self._memory)
        image_step = np.subtract(image, last[0], out=self._image_steps[:, slot])
        residual_step = np.subtract(residual, last[1], out=self._residual_steps[:, slot])
        history, gram = self._residual_steps[:, :used], self._gram[:used, :used]
        # The products with the new step are the change in the products with the residual, which saves a pass.
        products = dense.column_products(history, residual)
        gram[slot] = gram[:, slot] = products - self._products[:used]
        self._products[:used], square = products, dense.dot(residual_step, residual_step)
        gram[slot, slot] = square + self._regularisation * (square + dense.dot(image_step, image_step))
        coefficients = dense.solve_definite(gram, products)
        if coefficients is None:
            self.reset()
            return image
        return dense.subtract_columns(image, self._image_steps[:, :used], coefficients)
