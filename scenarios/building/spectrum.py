"""What the eigenvalues of A, B and M say about ε, the step and the speed of mixing.

Small graphs get exact eigenvalues. Large ones get the growth of a disturbance over some hundreds of
rounds, which costs only sparse products but cannot see what takes longer to show.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...core.arrays import Floats
from ...network.draws import named_keys, uniform
from ...network.weights import Weights

SEARCHED_EXACTLY = 100
CONFIRMED_EXACTLY = 300
REPORTED_EXACTLY = 1000
_STRIDE = 10
_JUST_BELOW_ONE = 1 - 1e-8


def weight_matrix(weights: Weights, epsilon: float) -> Any:
    """The paper's M."""
    identity = sparse.eye_array(weights.topology.agents)
    blocks = [[weights.A, epsilon * identity], [identity - weights.A, weights.B - epsilon * identity]]
    return sparse.block_array(blocks, format="csr")


def stationary(matrix: Any) -> Floats:
    """The positive v with `matrix` v = v and Σv = 1, for a matrix whose columns sum to 1."""
    from scipy.sparse.linalg import spsolve

    size = matrix.shape[0]
    v: Floats = 1 / matrix.diagonal()  # exact for uniform weights on a balanced graph
    if 1 < size <= REPORTED_EXACTLY:
        system = (sparse.eye_array(size) - matrix).tocsc()
        v = np.append(1.0, spsolve(system[1:, 1:], -system[1:, [0]].toarray()))
    else:
        for _ in range(1000):
            v, before = matrix @ v, v
            if np.allclose(v, before, rtol=1e-10, atol=0):
                break
    return v / float(v.sum())


def significant(number: float) -> float:
    """Three digits, so that the last bits of an eigenvalue cannot change a run."""
    return float(f"{number:.3g}")


class Spectrum:
    """The eigenvalues of one graph's weights, worked out when they are first asked for."""

    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self._agents = weights.topology.agents
        self._strides = int(np.clip(4e6 / weights.A.nnz, 12, 200))

    def contraction(self, epsilon: float) -> float:
        """M's largest eigenvalue modulus apart from the eigenvalue 1."""
        if not epsilon:
            return 1.0
        if self._agents > CONFIRMED_EXACTLY:
            growth, without = self._growth_under_m(np.array([epsilon, 0.0]))
            # Where mixing is slow, surplus piles up for a long time at any ε. That is no sign of instability.
            return float(min(growth, _JUST_BELOW_ONE) if growth <= without * (1 + 1e-6) else growth)
        without_limit, x = self._dense_at_zero.copy(), np.arange(self._agents)
        without_limit[x, x + self._agents] = epsilon
        without_limit[x + self._agents, x + self._agents] -= epsilon
        without_limit[: self._agents] -= 1 / self._agents
        return float(abs(np.linalg.eigvals(without_limit)).max())

    @cached_property
    def _dense_at_zero(self) -> Floats:
        return np.asarray(weight_matrix(self._weights, 0.0).toarray())

    @cached_property
    def best_epsilon(self) -> float:
        """The ε with the smallest contraction."""
        if self._agents <= SEARCHED_EXACTLY:
            return self._exact_best()
        epsilon = self._estimated_best()
        while self._agents <= CONFIRMED_EXACTLY and self.contraction(epsilon) >= 1 and epsilon > 1e-12:
            epsilon /= 4
        return significant(epsilon)

    def largest_stable_epsilon(self) -> float:
        """Where M first turns unstable above the best ε."""
        low, high = self.best_epsilon, 4.0
        is_exact = self._agents <= CONFIRMED_EXACTLY
        for _ in range(4 if is_exact else 2):
            candidates = np.geomspace(low, high, 10)
            rates = map(self.contraction, candidates[1:-1]) if is_exact else self._growth_under_m(candidates[1:-1])
            stable = next((count for count, rate in enumerate(rates) if rate >= 1), 8)
            low, high = candidates[stable : stable + 2]
        return float(low)

    @cached_property
    def mixing(self) -> float:
        """The second largest eigenvalue modulus of A or B: the paper's |λ₃|."""
        return max(self._second_modulus(self._weights.A.T), self._second_modulus(self._weights.B))

    @cached_property
    def influence(self) -> Floats:
        """π, A's left eigenvector: each agent's share of the say in an average."""
        return stationary(self._weights.A.T.tocsr())

    def log10_paper_bound(self) -> float:
        """Υ of the paper's Lemma 1, which is too small for a float on most graphs."""
        return self._agents * math.log10(max(1 - self.mixing, 1e-300) / (20 + 8 * self._agents))

    @cached_property
    def headroom(self) -> float:
        """How far A's and B's eigenvalues stay from −1, at most 1. A step of α uses up α L of it."""

        def reach(matrix: Any) -> float:
            return float(_growth(lambda z: z - matrix @ z, self._disturbance(1), lambda z: None, 6)[0])

        return float(np.clip(2 - max(reach(self._weights.A), reach(self._weights.B)), 0.1, 1))

    def _exact_best(self) -> float:
        from scipy.optimize import minimize_scalar

        rates = {2.0: self.contraction(2.0)}
        epsilon = best = 2.0
        while epsilon > 1e-13 and (rates[best] >= 1 or epsilon > best / 4):
            epsilon /= 2
            rates[epsilon] = self.contraction(epsilon)
            best = min(rates, key=rates.__getitem__)
        found = minimize_scalar(
            self.contraction, bounds=(best / 2, best * 2), method="bounded", options={"xatol": best / 500}
        )
        return min(significant(found.x), significant(best), key=self.contraction)

    def _estimated_best(self) -> float:
        topology = self._weights.topology
        # A hub gathers its neighbours' surplus, so it needs an ε well below one over their number.
        smallest = min(2e-4, 0.03 / float(topology.in_degrees.max()))
        candidates = 0.5 * 3.0 ** -np.arange(math.floor(math.log(0.5 / smallest, 3)) + 1)
        best = candidates[self._growth_under_m(candidates).argmin()]
        candidates = best * 3.0 ** np.array([-2 / 3, -1 / 3, 0, 1 / 3, 2 / 3])
        # A mild instability takes too long to show, so keep well away from the edge.
        best = float(candidates[self._growth_under_m(candidates).argmin()]) / 2
        if topology.one_way.any() and (1 - self.mixing) * self._strides * _STRIDE < 2:
            # Mixing is too slow to watch. Assume the worst case that we know: a directed ring as long
            # as the graph is deep, which is stable up to about 15 / length³.
            hops = csgraph.shortest_path(self._weights.A, unweighted=True, indices=0)
            best = min(best, 2 / float(hops.max()) ** 3)
        return best

    def _second_modulus(self, matrix: Any) -> float:
        if self._agents <= REPORTED_EXACTLY:
            return float(abs(np.linalg.eigvals(matrix.toarray() - 1 / self._agents)).max())

        def remove_mean(z: Floats) -> None:
            z -= z.mean()

        return float(_growth(matrix.dot, self._disturbance(1), remove_mean, self._strides)[0])

    def _disturbance(self, columns: int, rows: int = 1) -> Floats:
        values = uniform(named_keys(0, ["disturbance"]), np.arange(rows * self._agents))
        return np.repeat(values[:, None], columns, axis=1)

    def _growth_under_m(self, epsilons: Floats) -> Floats:
        """The growth per round for each ε, one to a column."""
        n, still = self._agents, weight_matrix(self._weights, 0.0)
        still.eliminate_zeros()

        def advance(z: Floats) -> Floats:
            moved, fed_back = still @ z, epsilons * z[n:]
            moved[:n] += fed_back
            moved[n:] -= fed_back
            return np.asarray(moved)

        def remove_limit(z: Floats) -> None:
            z[:n] -= z.sum(axis=0) / n

        return _growth(advance, self._disturbance(len(epsilons), 2), remove_limit, self._strides)


def _growth(advance: Callable[[Floats], Floats], z: Floats, clean: Callable[[Floats], None], strides: int) -> Floats:
    """Goes by the largest entry, which also shows a mode confined to a few agents."""
    logs = []
    for _ in range(strides):
        for _ in range(_STRIDE):
            z = advance(z)
        clean(z)
        size = np.maximum(abs(z).max(axis=0), 1e-300)
        z /= size
        logs.append(np.log(size))
    return np.asarray(np.exp(np.mean(logs[strides // 2 :], axis=0) / _STRIDE))
