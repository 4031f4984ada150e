"""A search for plans on each further core, whose findings arrive in a repeatable order."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from decomp.engine.parallel.channels import Channel
from decomp.engine.run import Run


@contextmanager
def background_searches(
    run: Run, searches: Callable[[Run], Iterable[Any]], offer: Callable[[Any], object]
) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes in what the searches have found in so much work, and waits if need be.

    `searches` makes one for another core's run, and what that yields goes to `offer`. They are told no plan,
    and are read by their work, so timing never changes what the run sees.
    """
    clock = run.state.clock
    others = [run.for_worker(number) for number in range(1, run.workers.cores)]
    read = [0.0] * len(others)

    def search(other: Run, channel: Channel) -> None:
        own, asked = other.state.clock, 0.0
        for found in searches(other):
            channel.send((own.work, found))
            # It rests when it is far ahead of what is read, as it is while all cores price clusters.
            while (due := channel.receive(own, wait=own.work > 2 * asked + 5)) is not None:
                asked = due
            if own.expired or channel.closed:
                return

    def collect(due: float) -> None:
        for k, channel in enumerate(channels):
            channel.send(due)
            while read[k] <= due and (message := channel.receive(clock, wait=not clock.expired)):
                read[k] = message[0]
                offer(message[1])

    with ExitStack() as stack:
        channels = stack.enter_context(
            run.workers.start([partial(search, o) for o in others], share_memory=True)
        )
        for other in others:
            stack.callback(other.state.clock.interrupt)
        yield collect
        if clock.expired:
            collect(float("inf"))
