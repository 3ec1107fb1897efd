"""The optimal steady state of one stock, for many sets of parameters at once.

A stock x is locally optimal where the golden rule G = R′ − δ·λ of `sustained` falls through zero,
where a limit stops it from moving the way that G points, unfished, or extinct (Clark 1973, The
economics of overexploitation). The optimum is the one at which an owner who starts with the
unfished stock does best to stop.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ocp.core.expression import Array
from ocp.core.roots import Index, Mask, roots
from ocp.fishery.steady.descent import rent_of_descent
from ocp.fishery.steady.sustained import TRACE, Fishery

INTERIOR, UNFISHED, EXTINCT = "interior", "unfished", "extinct"
SMALLEST = 1e-13  # as a share of the unfished stock; anything less is extinct
LIMITS = {"steadiness": 1e-10, "golden rule": 1e-9, "best effort": 1e-9}
EFFORTS = np.array([0, 0.25, 0.5, 0.9, 1.1, 2, 4, 10])  # multiples of the steady effort
Labels = NDArray[np.object_]
Candidates = tuple[Index, Array, Labels]


@dataclass(frozen=True)
class Optima:
    """An entry for each member. Where there is no candidate the numbers are nan.

    A regime is one of the three above, or the limit that binds: min, max or a constraint's wording.
    """

    biomass: Array
    catch: Array
    effort: Array
    profit: Array
    regime: Labels
    errors: dict[str, Array]  # by the names in LIMITS


@np.errstate(all="ignore")
def optima(fishery: Fishery, members: int, nodes: int = 200) -> Optima:
    grid = stocks(fishery, nodes)
    found = [_interior(fishery, grid, members), *_ends(fishery, members)]
    found += [_edges(fishery, limit, grid, members) for limit in fishery.limits]
    member, x, regime = (np.concatenate(part) for part in zip(*found, strict=True))
    order = np.lexsort((x, member))
    best = _best(fishery, member[order], x[order], regime[order], members)
    x, regime = np.append(x[order], np.nan)[best], np.append(regime[order], "")[best]
    catch, effort, profit = _harvest(fishery, x, regime)
    return Optima(x, catch, effort, profit, regime, _errors(fishery, x, effort, regime))


def stocks(fishery: Fishery, nodes: int) -> Array:
    """Where roots are sought: evenly up to the unfished stock, and by ratios toward zero."""
    small = np.geomspace(1e-6, 0.05, nodes // 5, endpoint=False)
    shares = np.concatenate([[SMALLEST, 1e-11, 1e-9, 1e-7], small, np.linspace(0.05, 1, nodes)])
    return np.outer(fishery.capacity, shares)


def golden_roots(fishery: Fishery, grid: Array, members: int) -> tuple[Index, Array, Mask]:
    return roots(lambda some: fishery.take(some).golden, grid, members)


def _interior(fishery: Fishery, grid: Array, members: int) -> Candidates:
    member, x, falls = golden_roots(fishery, grid, members)
    return _kept(member, x, INTERIOR, falls & fishery.take(member).allows(x))


def _edges(fishery: Fishery, limit: str, grid: Array, members: int) -> Candidates:
    member, x, upper = roots(lambda some: partial(fishery.take(some).held, limit), grid, members)
    edges = fishery.take(member)
    pressed = np.where(upper, edges.golden(x) >= 0, edges.golden(x) <= 0)
    if limit in ("min", "max"):  # least effort cannot stop a fall, nor greatest effort a rise
        pressed &= upper == (limit == "min")
    return _kept(member, x, limit, pressed & edges.allows(x))


def _ends(fishery: Fishery, members: int) -> list[Candidates]:
    member, top = np.arange(members), np.broadcast_to(fishery.capacity, members)
    bottom, least = SMALLEST * top, fishery.value("least")
    doomed = fishery.effort(bottom) < least
    effort = np.maximum(fishery.effort(bottom), least)
    mined = (fishery.golden(bottom) < 0) & (effort <= fishery.value("most"))
    return [
        _kept(member, top, UNFISHED, (fishery.golden(top) >= 0) & fishery.allows(top)),
        _kept(member, 0 * top, EXTINCT, (doomed | mined) & fishery.obeys(bottom, effort)),
    ]


def _kept(member: Index, x: Array, regime: str, keep: Mask) -> Candidates:
    return member[keep], x[keep], np.full(np.count_nonzero(keep), regime, object)


def _harvest(fishery: Fishery, x: Array, regime: Labels) -> tuple[Array, Array, Array]:
    """Catch, effort and profit. Effort that lies on a bound is that bound exactly."""
    on_bound = [(regime == "min") | (regime == EXTINCT), regime == "max"]
    bounds = [fishery.value("least"), fishery.value("most")]
    effort = np.select(on_bound, bounds, fishery.clip(fishery.effort(x)))
    effort = np.where(np.isnan(x), np.nan, effort)
    remnant = np.where(x == 0, TRACE * fishery.capacity, x)
    catch = np.where(x == 0, 0.0, fishery.value("catch", x, effort))
    dissipated = np.isinf(fishery.discount) & (regime == INTERIOR)
    return catch, effort, np.where(dissipated, 0.0, fishery.profit(remnant, effort))


def _best(fishery: Fishery, member: Index, x: Array, regime: Labels, members: int) -> Index:
    """Each member's best candidate, or −1. Each in turn meets the best of those below it."""
    rent = _harvest(fishery.take(member), x, regime)[2]
    discount = np.broadcast_to(fishery.discount, members)[member]
    rank = np.arange(len(member)) - np.searchsorted(member, member)
    best = np.full(members, -1)
    best[member[rank == 0]] = np.flatnonzero(rank == 0)
    for turn in range(1, rank.max(initial=0) + 1):
        (now,) = np.nonzero(rank == turn)
        # Open access stops at the first stock that no longer pays, so it has no rival.
        rival, able = np.full(len(now), -np.inf), now[np.isfinite(discount[now])]
        if len(able):
            lower = able - 1
            below = rent_of_descent(fishery, member[able], x[lower], x[able], rent[lower])
            rival[np.isfinite(discount[now])] = below
        stays = now[~(rival > rent[now])]
        best[member[stays]] = stays
        rent[now] = np.fmax(rent[now], rival)
    return best


def _errors(fishery: Fishery, x: Array, effort: Array, regime: Labels) -> dict[str, Array]:
    """Each is relative, and the first two are errors in the stock as a share of the whole."""
    top, inside = fishery.capacity, regime == INTERIOR
    remnant = np.where(x == 0, TRACE * top, x)
    surplus = fishery.value("growth", remnant) - fishery.value("catch", remnant, effort)
    pace = sum(np.abs(fishery.value("growth", share * top)) for share in (0.1, 0.5, 0.9))
    impatient = (fishery.discount > 0) & np.isfinite(fishery.discount)
    return {
        "steadiness": np.where(x == 0, np.maximum(surplus, 0), np.abs(surplus)) / pace,
        "golden rule": np.where(inside, _golden_error(fishery, x), 0),
        "best effort": np.where(inside & impatient, _hamiltonian_gap(fishery, x, effort), 0),
    }


def _golden_error(fishery: Fishery, x: Array) -> Any:
    """Newton's next step. At a kink the rule jumps across zero, by no more than is seen nearby."""
    far, near = ([fishery.golden(x * (1 + s)) for s in (-step, step)] for step in (1e-3, 1e-13))
    slope, jump = np.abs(far[0] - far[1]), np.abs(near[0] - near[1])
    kinked = (near[0] * near[1] <= 0) & (jump > 1e-3 * slope) & (jump < 2 * slope)
    return np.where(kinked, 1e-13, 2e-3 * np.abs(fishery.golden(x)) / slope)


def _hamiltonian_gap(fishery: Fishery, x: Array, effort: Array) -> Any:
    """How much another effort adds to the Hamiltonian. If any does, pulse fishing pays."""
    efforts = fishery.clip(EFFORTS[:, None] * effort)
    spent = fishery.value("shadow_price", x, effort) * fishery.value("catch", x, efforts - effort)
    gain = fishery.profit(x, efforts) - fishery.profit(x, effort) - spent
    size = np.abs(fishery.profit(x, effort)) + np.abs(fishery.value("outlay", x, effort))
    return np.fmax.reduce(np.where(fishery.obeys(x, efforts), gain / size, 0), axis=0, initial=0)
