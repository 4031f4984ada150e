"""Plots for notebooks. Each draws on the axes given, or on new ones, and returns them."""

from typing import Any

from decomp.api.kinds import plan_answer
from decomp.api.result import Result
from decomp.covering.answers.maps import draw_plan
from decomp.errors import InputError
from decomp.report.drawing import telling_range


def _axes(ax: Any) -> Any:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    return ax


def plot_plan(result: Result, ax: Any = None) -> Any:
    """Draw the centres, who goes where, and who is left out, in the instance's own coordinates.

    Args:
        result: One with a plan.
        ax: The matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: If there is no plan, or the points have no coordinates.
    """
    answer = plan_answer(result)
    if not answer or not answer.plan or answer.instance.points.xy is None:
        raise InputError("plot_plan needs a plan for points with coordinates")
    ax = _axes(ax)
    draw_plan(answer.instance, answer.plan, ax)
    return ax


def plot_trace(result: Result, ax: Any = None) -> Any:
    """Draw the bound and the best solution over time.

    Args:
        result: Of any kind of problem.
        ax: The matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.
    """
    ax, values = _axes(ax), []
    for name, label, colour in (("objective", "plan", "#111111"), ("bound", "bound", "#bb2222")):
        rows = [row for row in result.trace if getattr(row, name) is not None]
        values.append([getattr(row, name) for row in rows])
        ax.step([row.seconds for row in rows], values[-1], where="post", color=colour, label=label)
    if any(values):
        ax.set_ylim(telling_range(*values))
    ax.set(xlabel="seconds", ylabel="objective")
    ax.legend()
    return ax
