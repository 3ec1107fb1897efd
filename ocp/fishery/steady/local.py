"""What kind of point a solution of the first-order conditions is.

The eigenvalues of the state-costate system come in pairs that sum to the discount rate δ (Kurz
1968). Optimal paths can approach the point if one of each pair has a negative real part: a saddle.
It is a local optimum only if no small cycle about it does better (the π test of Bittanti, Fronza
and Guardabassi 1973), and if the controls maximise the Hamiltonian.
"""

import numpy as np
from numpy.typing import NDArray

from ocp.core.expression import Array
from ocp.fishery.steady.newton import ROUNDING, Point

Spectrum = NDArray[np.complex128]
NEGLIGIBLE = 1e-10
FREQUENCIES = np.array([0, *np.geomspace(1e-2, 1e2, 9)])  # in units of the system's own rate
MOVES = np.array([-10, -3, -1, -0.3, 0.3, 1, 3, 10])  # in units of a control's size


def eigenvalues(point: Point) -> Spectrum:
    """Of the linearised state-costate system M·z′ = J·z, ascending by real then imaginary part.

    Controls and multipliers follow the rest at once, so M is singular. Each singular control and
    each binding limit on the states leaves two eigenvalues fewer. Motion is confined to the limit
    of Wong's sequence V ← J⁻¹(M·V), on which the eigenvalues are those of an ordinary matrix.
    """
    conditions, jacobian = point.conditions, point.scaled
    moving = np.zeros(conditions.size)
    moving[conditions.x], moving[conditions.costates] = 1, np.isfinite(point.numbers[-1])
    inertia = (moving * point.sizes / point.scales)[point.kept]
    # J·V and M·V are measured row by row against whichever of them is larger.
    unit = np.exp(np.log(inertia[inertia > 0]).mean())
    rows = np.maximum(inertia / unit, 1)[:, None]
    mass, jacobian = np.diag(inertia / unit) / rows, jacobian / rows
    space = np.eye(len(mass))
    while space.size:
        barred = _null((mass @ space).T)
        smaller = _null(barred.T @ jacobian)
        if smaller.shape[1] >= space.shape[1]:
            break
        space = smaller
    motion = np.linalg.lstsq(mass @ space, jacobian @ space, rcond=None)[0] / unit
    return np.sort_complex(np.linalg.eigvals(motion))


def _null(matrix: Array) -> Array:
    """An orthonormal basis of the null space of a matrix whose entries are at most about 1."""
    _, singular, right = np.linalg.svd(matrix)
    return right[np.count_nonzero(singular > NEGLIGIBLE) :].T


def stability(spectrum: Spectrum, discount: float) -> str:
    """`saddle` if optimal paths approach the point. At δ = ∞ there are no costates: `stable`."""
    # Rounding moves a double eigenvalue by the square root of the machine's precision.
    room = 1e-6 * np.abs(spectrum) + 1e-10 * np.abs(spectrum).max(initial=0)
    falling = np.count_nonzero(spectrum.real < -room)
    if falling == (len(spectrum) if np.isinf(discount) else len(spectrum) / 2):
        return "stable" if np.isinf(discount) else "saddle"
    return "neutral" if np.any(np.abs(spectrum.real) <= room) else "unstable"


def oscillates(spectrum: Spectrum) -> bool:
    return bool(np.any(np.abs(spectrum.imag) > 1e-6 * np.abs(spectrum)))


def curvature(point: Point) -> float:
    """The most that a small cycle about the point adds to the payoff, relative to its terms.

    This is the frequency test on the second variation. For δx, δu ∝ exp(s·t) with s = δ/2 + iω
    that obey the dynamics and the binding limits, the Hessian of H must be negative semidefinite.
    ω = 0 parts maxima from minima, and large ω gives the Legendre-Clebsch conditions.
    """
    conditions, discount, (_, jacobian) = point.conditions, point.numbers[-1], point.whole
    x, xu, sizes = conditions.x, conditions.xu, point.sizes[conditions.xu]
    first = conditions.multipliers.start
    firm = [first + i for i in point.binding if point.violations[i] < -ROUNDING]
    hessian = np.vstack([-jacobian[conditions.costates, xu], jacobian[conditions.u, xu]])
    hessian = hessian * sizes * sizes[:, None]
    shift = np.eye(x.stop, xu.stop) * sizes
    if np.isinf(discount):  # only the controls are chosen
        dynamics = shift[None]
        hessian[x], hessian[:, x] = 0, 0
    else:
        rate = (point.scales / point.sizes)[x].max() + discount
        s = discount / 2 + 1j * rate * (FREQUENCIES if discount > 0 else FREQUENCIES[:1])
        dynamics = jacobian[x, xu] * sizes - s[:, None, None] * shift
    limits = np.broadcast_to(jacobian[firm, xu] * sizes, (len(dynamics), len(firm), xu.stop))
    # The costates' own terms count too, or a Hessian that is all rounding would be judged alone.
    size = np.abs(hessian).max() + NEGLIGIBLE * (
        point.scales[conditions.u] * point.sizes[conditions.u]
    ).max(initial=0)
    return _largest_form(hessian, np.concatenate([dynamics, limits], axis=1)) / (size or 1.0)


def _largest_form(hessian: Array, rows: Spectrum) -> float:
    """The largest v*·hessian·v over unit v in the null space of any one matrix of `rows`."""
    rows = rows / np.maximum(np.abs(rows).max(axis=2, keepdims=True), np.finfo(float).tiny)
    free = np.linalg.svd(rows)[2][:, rows.shape[1] :]
    forms = free @ hessian @ free.conj().swapaxes(1, 2)
    return float(np.linalg.eigvalsh(forms).max(initial=0))


def hamiltonian_gap(point: Point) -> float:
    """How much a large move of one control adds to the Hamiltonian, relative to its terms."""
    conditions, u = point.conditions, point.conditions.u
    if point.numbers[-1] == 0:  # the static owner compares steady states only
        return 0.0
    moves = np.kron(np.diag(point.sizes[u]), MOVES)
    trials = np.repeat(point.z[:, None], moves.shape[1] + 1, axis=1)
    trials[u, 1:] += moves
    trials[u] = np.clip(trials[u], *conditions.bounds(point.numbers)[:, :, None])
    payoff, hamiltonian, slacks = conditions.parts(trials, point.numbers)
    allowed = np.all(slacks >= np.minimum(slacks[:, :1], 0), axis=0)
    size = abs(payoff[0]) + (point.scales[u] * point.sizes[u]).sum()
    return float(np.fmax.reduce((hamiltonian - hamiltonian[0])[allowed], initial=0) / size)
