"""The compact models of standard instances. The folder of an instance's file names its problem."""

from pathlib import Path

from formulations import classic, graphs, planning, scheduling, stochastic

READERS = {
    "lotsizing": planning.lot_sizing,
    "mcnd": planning.network_design,
    "uc": planning.unit_commitment,
    "nurses": scheduling.rostering,
    "tkp": scheduling.temporal_knapsack,
    "mdvsp": scheduling.vehicle_scheduling,
    "siplib": stochastic.extensive_form,
    "labels": graphs.map_labels,
    "qubo": graphs.binary_quadratic,
}


def write(source: Path, lp: Path) -> Path:
    """Write an instance's model, with a .dec beside it if it has blocks."""
    read = READERS.get(source.parent.name)
    return read(source).write(lp) if read else classic.write(source, lp)
