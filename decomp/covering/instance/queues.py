"""Queue promises, and the capacity that each leaves a centre. Rates are per day."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, TypeAlias

from decomp.errors import InputError, require_integer, require_number

MINUTES_A_DAY = 1440
MAX_SERVERS = 10_000


def waiting_probability(arrivals: float, service_rate: float, servers: int) -> float:
    """Erlang's C: the chance that an arrival at an M/M/c queue must wait."""
    load = arrivals / service_rate
    if load >= servers:
        return 1.0
    blocked = 1.0
    for k in range(1, servers + 1):
        blocked = load * blocked / (k + load * blocked)
    return blocked / (1 - load / servers * (1 - blocked))


def expected_wait(arrivals: float, service_rate: float, servers: int) -> float:
    """Mean minutes before service starts."""
    spare = servers * service_rate - arrivals
    return (
        MINUTES_A_DAY * waiting_probability(arrivals, service_rate, servers) / spare
        if spare > 0
        else math.inf
    )


@dataclass(frozen=True, kw_only=True)
class Promise(ABC):
    """A promise about an M/M/c queue, to be kept with this probability.

    A server handles `service_rate` visits a day, and a person makes `visit_rate` visits a day.
    """

    probability: float
    service_rate: float
    visit_rate: float
    servers: int = 1

    def __post_init__(self) -> None:
        require_number("queue.probability", self.probability, 0, 1, strict=True)
        require_number("queue.service_rate", self.service_rate, 0, strict=True)
        require_number("queue.visit_rate", self.visit_rate, 0, strict=True)
        object.__setattr__(self, "servers", require_integer("queue.servers", self.servers, 1, MAX_SERVERS))

    @abstractmethod
    def risk(self, arrivals: float) -> float:
        """The chance that the promise is broken, at this many arrivals a day."""

    @abstractmethod
    def _one_server(self) -> float:
        """`max_arrivals` in closed form."""

    @property
    def max_arrivals(self) -> float:
        """The most arrivals a day at which the promise is kept."""
        if self.servers == 1:
            return self._one_server()
        from scipy.optimize import brentq

        most = self.servers * self.service_rate
        return brentq(lambda rate: self.risk(rate) - (1 - self.probability), 0, most, xtol=1e-14 * most)

    @property
    def capacity(self) -> float:
        """The people that a centre may serve. Within rounding error of a round number, it is that number."""
        people = self.max_arrivals / self.visit_rate
        most = self.servers * self.service_rate / self.visit_rate
        error = 1e-13 * most + 1e-15 * people / (1 - self.probability)
        roundest = (round(people, 0), float(f"{people:.7g}"))
        return next((each for each in roundest if abs(each - people) <= min(error, 1e-9 * people)), people)


@dataclass(frozen=True, kw_only=True)
class QueueLength(Promise):
    """A promise that an arrival at a centre's M/M/c queue finds few people waiting.

    Its `capacity` is the number of people that a centre may then serve.

    Args:
        max_length: The most that it finds.
        probability: With which the promise is kept, between 0 and 1.
        service_rate: The visits that a server handles in a day.
        visit_rate: The visits that a person makes in a day.
        servers: At each centre.

    Raises:
        InputError: If a value is out of its range.
    """

    max_length: int

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("queue.max_length", self.max_length, 0)

    def risk(self, arrivals: float) -> float:
        busy = min(1.0, arrivals / self.service_rate / self.servers)
        return waiting_probability(arrivals, self.service_rate, self.servers) * busy ** (self.max_length + 1)

    def _one_server(self) -> float:
        return self.service_rate * (1 - self.probability) ** (1 / (self.max_length + 2))

    def __str__(self) -> str:
        return f"{100 * self.probability:g}% of arrivals find at most {self.max_length:g} waiting"


@dataclass(frozen=True, kw_only=True)
class QueueTime(Promise):
    """A promise that a visit to a centre's M/M/c queue is short.

    Its `capacity` is the number of people that a centre may then serve.

    Args:
        max_minutes: The longest that wait and service may take together.
        probability: With which the promise is kept, between 0 and 1.
        service_rate: The visits that a server handles in a day.
        visit_rate: The visits that a person makes in a day.
        servers: At each centre.

    Raises:
        InputError: If a value is out of its range, or even an empty centre would break the promise.
    """

    max_minutes: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("queue.max_minutes", self.max_minutes, 0, strict=True)
        shortest = -MINUTES_A_DAY * math.log(1 - self.probability) / self.service_rate
        if self.max_minutes <= shortest:
            raise InputError(
                f"queue.max_minutes={self.max_minutes:g} cannot be kept with probability "
                f"{self.probability:g} even by an empty centre that serves {self.service_rate:g} a day: "
                f"the shortest time possible is {math.ceil(100 * shortest) / 100:.2f} minutes"
            )

    def risk(self, arrivals: float) -> float:
        services = self.service_rate * self.max_minutes / MINUTES_A_DAY
        spare = self.servers - 1 - min(arrivals / self.service_rate, self.servers)
        # e^(−s) (1 − e^(−s·spare)) / spare, in a form that neither overflows nor cancels
        spread = -math.expm1(-services * abs(spare)) / abs(spare) if spare else services
        waited = math.exp(-services * (1 + min(spare, 0.0))) * spread
        return math.exp(-services) + waiting_probability(arrivals, self.service_rate, self.servers) * waited

    def _one_server(self) -> float:
        return self.service_rate + MINUTES_A_DAY * math.log(1 - self.probability) / self.max_minutes

    def __str__(self) -> str:
        return f"{100 * self.probability:g}% of visits over within {self.max_minutes:g} minutes"


@dataclass(frozen=True)
class Capacity:
    """A plain limit on the people at a centre.

    Args:
        capacity: That limit. None leaves it to the sites' own capacities.

    Raises:
        InputError: If it is negative or no number.
    """

    capacity: float | None = None

    def __post_init__(self) -> None:
        if self.capacity is not None:
            require_number("queue.capacity", self.capacity, 0)

    def __str__(self) -> str:
        return "a fixed capacity"


Queue: TypeAlias = QueueLength | QueueTime | Capacity | None
QUEUES: dict[str, Any] = {"length": QueueLength, "time": QueueTime, "capacity": Capacity, "none": None}


def kind_of_queue(queue: Queue) -> str:
    return next(name for name, kind in QUEUES.items() if kind is (queue and type(queue)))
