"""Exact transport, with POT's result codes and potentials."""

from functools import cached_property

import numpy as np

from .. import _native
from ._arrays import Array, Floats, Kind, Log, is_sparse, is_tensor, number, plain
from ._dispatch import warn
from ._stopping import UNLIMITED

INFEASIBLE, OPTIMAL, UNBOUNDED, MAX_ITER_REACHED = range(4)
#: POT's own limit. It is there to stop a slow solver, so neither it nor a higher one stops ours.
DEFAULT_LIMIT = 100_000

_PLAIN = (np.ndarray, list)
_MESSAGES = {
    INFEASIBLE: "Problem infeasible: no plan moves a onto b over the pairs that are allowed",
    OPTIMAL: None,
    UNBOUNDED: "Problem unbounded",
    MAX_ITER_REACHED: "numItermax reached before optimality: the plan may cost more than the best",
}


def announce(code: int) -> str | None:
    """Warn of a result code that is not `OPTIMAL`, and return the warning."""
    if code not in _MESSAGES:
        raise ValueError(f"{code!r} is not a result code")
    if message := _MESSAGES[code]:
        warn(message)
    return message


def matrix(cost: Array) -> Array:
    """A cost as the solver takes it, in its own precision and with no copy where it can be."""
    if not is_sparse(cost):
        return plain(cost) if is_tensor(cost) else np.asarray(cost)
    if not is_tensor(cost):
        return cost
    from scipy.sparse import coo_array

    entries = cost.detach().to_sparse().coalesce().cpu()
    rows, columns = entries.indices().numpy()
    return coo_array((plain(entries.values()), (rows, columns)), shape=tuple(cost.shape))


def directly(a: Array, b: Array, cost: Array, limit: Array) -> _native.Answer | None:
    """The answer to a plain call, which in a loop over small problems must have no overhead.

    Whatever goes wrong is left to `Exact`, and so is said in POT's terms.
    """
    if type(cost) is not np.ndarray or type(a) not in _PLAIN or type(b) not in _PLAIN:
        return None
    try:
        if limit < DEFAULT_LIMIT:
            return None
        a, b = a if len(a) else None, b if len(b) else None
        answer = _native.solve({"cost": cost, "a": a, "b": b, "dtype": "float64"})
    except (TypeError, ValueError):
        return None
    return None if answer.is_short else answer


class Exact:
    """An exact solution. If there is none, the plan is empty and the cost is infinite."""

    def __init__(
        self, a: Array, b: Array, problem: Log, limit: Array = DEFAULT_LIMIT, start: Array = None
    ) -> None:
        """`problem` has the solver's keywords for the cost."""
        self.a, self.b = plain(a), plain(b)
        self.shape = (len(a), len(b))
        keywords = {"a": self.a, "b": self.b, "dtype": "float64", **problem}
        if "cost" in problem:
            keywords |= UNLIMITED
        if limit is not None and 1 <= (pivots := number("numItermax", limit)) < DEFAULT_LIMIT:
            keywords["max_iter"] = int(pivots)
        if start is not None:
            keywords["warm_start"] = (plain(start[0]), plain(start[1]))
        self._answer: _native.Answer | None = None
        self.code, self.cost, self.iterations = INFEASIBLE, np.inf, 0
        if not (self.a.any() or self.b.any()):
            self.cost = 0.0
            return
        try:
            self._answer = _native.solve(keywords)
        except _native.InfeasibleError:
            return
        self.code = MAX_ITER_REACHED if self._answer.is_short else OPTIMAL
        self.cost, self.iterations = self._answer.cost, self._answer.iterations

    @cached_property
    def entries(self) -> tuple[Array, Array, Array]:
        """The rows, the columns and the masses of the plan."""
        if self._answer is None:
            return np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
        return self._answer.plan.entries()

    def dense(self) -> Array:
        """The plan as a matrix."""
        return np.zeros(self.shape) if self._answer is None else self._answer.plan.dense(False)

    def potentials(self, centred: bool = True) -> tuple[Floats, Floats]:
        """f and g. If `centred`, each accounts for half of the cost."""
        if self._answer is None:
            return np.zeros(self.shape[0]), np.zeros(self.shape[1])
        f, g = map(plain, self._answer.potentials)
        shift = float((self.b @ g - self.a @ f) / (self.a.sum() + self.b.sum())) if centred else 0
        return f + shift, g - shift

    def log(self, kind: Kind, centred: bool = True) -> Log:
        """The keys that POT's exact solver records."""
        u, v = map(kind.out, self.potentials(centred))
        warning = _MESSAGES[self.code]
        return {"cost": self.cost, "u": u, "v": v, "warning": warning, "result_code": self.code}

    def plan(self, kind: Kind, sparse: bool) -> Array:
        """The plan as a result."""
        return kind.sparse(*self.entries, self.shape) if sparse else kind.out(self.dense())

    def value(self, kind: Kind, a: Array, b: Array, paid: Array) -> Array:
        """The cost as a result. `paid` has its gradient for all but the working weights."""
        if kind.tracks:
            f, g = self.potentials()
            return kind.out(kind.valued(self.cost, (a, f - f.mean()), (b, g - g.mean()), (paid, 1)))
        return kind.out(self.cost) if kind.torch else self.cost

    def paid(self, kind: Kind, cost: Array) -> Array:
        """⟨C, P⟩ as a function of the caller's cost, if it wants a gradient."""
        if not kind.tracks:
            return None
        cost = kind.work(cost)
        if is_sparse(cost):
            cost = cost.to_sparse().coalesce()
            rows, columns = cost.indices().numpy()
            solved = matrix(self.plan(kind, sparse=True)).tocsr()
            return cost.values() @ kind.work(solved[rows, columns])
        rows, columns, masses = self.entries
        return cost[rows, columns] @ kind.work(masses)
