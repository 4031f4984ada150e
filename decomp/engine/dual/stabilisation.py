"""Stabilising column generation: the master's duals swing widely, so they are kept near good multipliers."""

from decomp.arrays import Array
from decomp.engine.parameters import MasterParameters


class Stabilisation:
    """A boxstep on the master's duals (Marsten et al., 1975), and smoothing of them (Wentges, 1997).

    Attributes:
        stability_centre: The best multipliers so far, λ̂.
        smoothing: Its weight α in the point that is priced.
        width: The boxstep keeps each dual within this many times its likely size of the stability centre.
    """

    def __init__(self, stability_centre: Array, smoothing: float, parameters: MasterParameters) -> None:
        self.stability_centre, self.smoothing = stability_centre, smoothing
        self.width, self._growth, self._moves = parameters.boxstep_width, parameters.boxstep_growth, 0

    def weights(self) -> list[float]:
        """The weights to price with in turn, for as long as each ends in a misprice.

        A misprice finds no column that improves the master. The last weight is 0, so that is then a proof.
        """
        return list(dict.fromkeys((self.smoothing, self.smoothing / 2, 0.0)))

    def smoothed(self, duals: Array, weight: float) -> Array:
        """Wentges's separation point α·λ̂ + (1 − α)·π, for the master's duals π and the weight α."""
        return self.stability_centre + (1 - weight) * (duals - self.stability_centre)

    def widen(self, times: float = 1) -> None:
        """Widen the boxstep, because it keeps the duals from their optimum."""
        self.width *= times * self._growth

    def after_iteration(self, moved_against_boxstep: bool) -> None:
        """A stability centre that moves three times in a row while the boxstep binds has far to go."""
        self._moves = (self._moves + 1) * moved_against_boxstep
        if self._moves == 3:
            self._moves, self.width = 0, 1.5 * self.width
