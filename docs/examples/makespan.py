"""Machine scheduling: finish all the jobs as early as possible, on machines that differ and must be set up.

A column is one machine's sequence of jobs. The makespan is a variable of the master, which no machine's load
exceeds.
"""

import numpy as np

import decomp


def shop(machines: int, jobs: int, seed: int = 0) -> np.ndarray:
    """The time for job j after job i on each machine, with the setup. Job 0 stands for an idle machine."""
    rng, n = np.random.default_rng(seed), 1 + jobs
    times = rng.integers(20, 60, (machines, 1, n)) + rng.integers(1, 15, (machines, n, n))
    times[:, :, 0] = 0
    return times


def build(times: np.ndarray) -> decomp.ColumnModel:
    jobs, machines = range(1, times.shape[1]), [f"machine {m}" for m in range(1, 1 + len(times))]
    arcs = [(i, j) for i in (0, *jobs) for j in (0, *jobs) if i != j]
    graphs = [
        decomp.Graph(
            arcs,
            cost=0,
            source=0,
            sink=0,
            node_rows={job: [job] for job in jobs},
            arc_rows=[{machine: own[arc]} for arc in arcs],
        )
        for machine, own in zip(machines, times, strict=True)
    ]
    return decomp.ColumnModel(
        rows=dict.fromkeys(jobs, ("==", 1)) | dict.fromkeys(machines, ("<=", 0)),
        variables={"makespan": decomp.Variable(1, dict.fromkeys(machines, -1), integer=True)},
        kinds=[
            decomp.ColumnKind(graph, count=1, name=name) for name, graph in zip(machines, graphs, strict=True)
        ],
        cost_step=1,
        name="makespan",
    )


if __name__ == "__main__":
    result = decomp.solve(build(shop(machines=4, jobs=16)), time_limit=60)
    print(result.summary())
    for column, _ in result.columns:
        print(f"{column.kind} ends at {column.rows[column.kind]}:", *column.data.nodes[1:-1])
    print("The makespan is", result.values["makespan"])
