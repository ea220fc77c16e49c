"""The outcome of one check, and of a whole audit."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Status = Literal["pass", "marginal", "fail", "skipped"]


@dataclass(frozen=True)
class Finding:
    """`value` is the worst case of `measure`, held against `limit`.

    `cause` is the likely reason for a failure, or why the check was skipped. `ports` count from 1.
    """

    check: str
    status: Status
    measure: str = ""
    value: float | None = None
    limit: float | None = None
    cause: str = ""
    ports: tuple[int, ...] = ()


@dataclass(frozen=True)
class Audit:
    """Findings in the order checked. Index it by the name of a check."""

    findings: tuple[Finding, ...]

    @property
    def failures(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.status == "fail")

    @property
    def passed(self) -> bool:
        """Whether nothing failed. A skipped check is no evidence either way."""
        return not self.failures

    def __getitem__(self, check: str) -> Finding:
        return {finding.check: finding for finding in self.findings}[check]


def skipped(check: str, reason: str) -> Finding:
    return Finding(check, "skipped", cause=reason)


def judged(
    check: str, measure: str, value: float, limit: float, cause: str, ports: Iterable[int] = ()
) -> Finding:
    """A pass while `value` is within `limit`; `cause` and `ports` are kept only for a failure."""
    if value <= limit:
        return Finding(check, "pass", measure, float(value), limit)
    return Finding(check, "fail", measure, float(value), limit, cause, tuple(sorted({int(p) for p in ports})))


def judged_by_port(check: str, measure: str, values: dict[int, float], limit: float, cause: str) -> Finding:
    failing = [port for port, value in values.items() if not value <= limit]
    return judged(check, measure, max(values.values()), limit, cause, failing)
