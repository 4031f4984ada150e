"""Stabilising column generation: the master's duals swing widely, so they are kept near good multipliers."""

from decomp.arrays import Array
from decomp.engine.parameters import Parameters

STABILISATIONS = "auto", "none", "wentges", "boxstep"
NO_BOXSTEP = 100.0  # a width that only makes the artificial variables dear, as in the big-M method


class Stabilisation:
    """A boxstep on the master's duals (Marsten et al., 1975), smoothing (Wentges, 1997), both, or neither.

    Attributes:
        stability_centre: The best multipliers so far, λ̂.
        smoothing: Its weight α in the point that is priced.
        adapts: Whether `adapt` is to be called, as it is where smoothing stands alone.
        trust_region: Whether `resize` is to be called.
        width: The boxstep keeps each dual within this many times its likely size of the stability centre.
    """

    def __init__(self, stability_centre: Array, parameters: Parameters, dear_rounds: bool = False) -> None:
        """With `dear_rounds` a misprice costs much, so "auto" does not smooth, and has a trust region."""
        kind, self._parameters = parameters.stabilisation, parameters.master
        self.trust_region = dear_rounds and kind == "auto"
        self.stability_centre, self._moves = stability_centre, 0
        self.smoothing = (
            parameters.smoothing if kind in ("auto", "wentges") and not self.trust_region else 0.0
        )
        self.width = parameters.master.boxstep_width if kind in ("auto", "boxstep") else NO_BOXSTEP
        self.adapts = kind == "wentges" and parameters.master.smoothing_step > 0

    def weights(self) -> list[float]:
        """The weights to price with in turn, for as long as each ends in a misprice.

        A misprice finds no column that improves the master. The last weight is 0, so that is then a proof.
        """
        return list(dict.fromkeys((self.smoothing, self.smoothing / 2, 0.0)))

    def smoothed(self, duals: Array, weight: float) -> Array:
        """Wentges's separation point α·λ̂ + (1 − α)·π, for the master's duals π and the weight α."""
        return self.stability_centre + (1 - weight) * (duals - self.stability_centre)

    def adapt(self, subgradient: Array, towards_duals: Array) -> None:
        """Smooth less if the bound still falls from the separation point towards π, and else more.

        The subgradient A·x − b there shows which (Pessoa et al., 2018).
        """
        step, weight = self._parameters.smoothing_step, self.smoothing
        falls = subgradient @ towards_duals > 0
        self.smoothing = max(weight - step, 0.0) if falls else min(weight + step * (1 - weight), 0.99)

    def widen(self, times: float = 1) -> None:
        """Widen the boxstep, because it keeps the duals from their optimum."""
        self.width *= times * self._parameters.boxstep_growth

    def narrow(self) -> None:
        """Narrow the boxstep, which does not bind: duals that are far apart make labelling slow."""
        if self.width < NO_BOXSTEP:
            self.width = max(self.width * self._parameters.boxstep_decay, self._parameters.boxstep_width)

    def resize(self, promised: float, gained: float, binds: bool) -> None:
        """Trust the master further if it was right, and less far if it was badly wrong.

        Its value `promised` to lower the bound by so much, and pricing at its duals `gained` so much.
        """
        if binds and gained > self._parameters.trusted_gain * promised:
            self.width = min(self.width * self._parameters.boxstep_growth, max(self.width, NO_BOXSTEP))
        elif not binds and -gained > promised:
            self.width *= self._parameters.boxstep_shrink

    def after_iteration(self, moved_against_boxstep: bool) -> None:
        """A stability centre that moves three times in a row while the boxstep binds has far to go."""
        self._moves = (self._moves + 1) * moved_against_boxstep
        if self._moves == 3:
            self._moves, self.width = 0, 1.5 * self.width
