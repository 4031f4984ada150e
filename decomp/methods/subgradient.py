"""The options of the methods that are a subgradient method at heart."""

from dataclasses import dataclass

from decomp.engine.dual.step_rules import RULES, StepSchedule
from decomp.engine.run import Run
from decomp.errors import require_choice, require_integer, require_number
from decomp.methods.base import IterativeMethod


@dataclass(frozen=True, kw_only=True)
class SubgradientMethod(IterativeMethod):
    step_rule: str = "volume"
    step_factor: float | None = None
    patience: int | None = None
    target: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("method.step_rule", self.step_rule, RULES)
        if self.step_factor is not None:
            require_number("method.step_factor", self.step_factor, 0, strict=True)
        if self.patience is not None:
            require_integer("method.patience", self.patience, 1)
        if self.target is not None:
            require_number("method.target", self.target, -1e300, 1e300)

    def _schedule(self, run: Run, patience: int, usual_factor: float = StepSchedule.factor) -> StepSchedule:
        """Polyak's first factor is 2, as in the paper, but so long a step would throw a warm start away."""
        usual = usual_factor if self.step_rule != "polyak" else 0.5 if run.multipliers else 2.0
        factor = self.step_factor or usual
        return StepSchedule(
            rule=self.step_rule,
            factor=factor,
            patience=self.patience or patience,
            min_factor=self.steps.final_factor * min(factor, StepSchedule.factor),
            target=None if self.target is None else run.state.sense * self.target,
        )
