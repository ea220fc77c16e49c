"""News of a running solve."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

_QUIET_SECONDS = 10.0


@dataclass(frozen=True)
class Progress:
    """`seconds_left` is a rough figure, and None until there is one."""

    message: str
    seconds: float
    seconds_left: float | None


class Reporter:
    """Time left comes from the estimate at first, and from the pace of the sweep once that has begun."""

    def __init__(self, listener: Callable[[Progress], None] | None) -> None:
        self._listener, self._start = listener, time.perf_counter()
        self._expected: float | None = None
        self._last_message, self._rounds = 0.0, 0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    def expect(self, seconds_left: float) -> None:
        self._expected = self.seconds + seconds_left

    def iteration(self, step: int, excess: float) -> None:
        """Tell how an iteration is getting on, if nothing has been said for a while."""
        if self.seconds > self._last_message + _QUIET_SECONDS:
            self(f"Iterating: after step {step}, the residual has a factor of {excess:,.1f} to go")

    def training(self) -> None:
        """Tell of another round in the learning of a macro basis, whose error starts large by design."""
        self._rounds += 1
        self(f"Learning which currents the elements carry, round {self._rounds}")

    def relay(self, label: str) -> Callable[[Progress], None]:
        """A listener for a solve within this job, whose news are passed on under a label."""
        return lambda news: self(f"{label}: {news.message}")

    def __call__(self, message: str) -> None:
        self._last_message = self.seconds
        if self._listener:
            left = (
                None
                if self._expected is None or self._expected < self.seconds
                else self._expected - self.seconds
            )
            self._listener(Progress(message, self.seconds, left))
