"""Gauss-Seidel sweeps down the glacier, in which each column solves its own heat balance and changes of phase.

Heat moves mostly up and down a column, and along the flow. So one sweep carries a front the whole way.
"""

from typing import NamedTuple

import numpy as np

from glaciermodel.thermal.stencil import ABOVE, BELOW, BESIDE, Stencil, add_product, compiled, inlined
from glaciermodel.thermal.transport import Transport
from gpr.arrays import Flags, Floats, Integers

NUDGE_J_PER_KG = 1e-6
COLDEST_J_PER_KG = -2.5e5


class Columns(NamedTuple):
    """The (owned columns, levels) terms of `phases.Balance`.

    Attributes:
        wet: The warmth at which a node begins to gather water.
        ice: `Ice.coefficients`, with the conductivity times a year over the density.
    """

    melting_enthalpy: Floats
    storage: Floats
    supply: Floats
    stiffness: Floats
    wet: Floats
    max_latent: float
    ice: tuple[float, float, float, float]


class Fields(NamedTuple):
    """What the matrices of `Transport` multiply, at (local columns, levels), and the potential's derivative."""

    sensible: Floats
    latent: Floats
    potential: Floats
    diffusivity: Floats


@compiled
def sweep(
    stencil: Stencil,
    transport: Transport,
    terms: Columns,
    order: Integers,
    warmth: Floats,
    fields: Fields,
    stale: Flags,
    tolerance: float,
) -> int:
    """Solve each `stale` column that is out by more than the tolerance, in J/kg, and return how many were.

    Their neighbours become stale. `warmth` and `fields` are changed in place.
    """
    levels, solved = warmth.shape[1], 0
    known, error, scratch = np.empty(levels), np.empty(levels), np.empty(levels)
    for column in order:
        if not stale[column]:
            continue
        stale[column], own = False, stencil.own[column]
        for level in range(levels):
            known[level] = -terms.supply[column, level]
        for pair in range(stencil.starts[column], stencil.starts[column + 1]):
            if pair != own:
                _add_losses(stencil, transport, fields, pair, known)
        steps = 0
        # A freezing front may gain only one layer at each step.
        while _error(stencil, transport, terms, column, warmth[column], fields, known, error) > tolerance:
            if steps > 10 + levels:
                stale[column] = True
                break
            _newton_step(transport, terms, column, own, warmth[column], fields, error, scratch)
            steps += 1
        if steps:
            solved += 1
            for pair in range(stencil.starts[column], stencil.starts[column + 1]):
                stale[stencil.neighbours[pair]] |= pair != own
    return solved


@inlined
def _add_losses(stencil: Stencil, transport: Transport, fields: Fields, pair: int, total: Floats) -> None:
    adjacent, column = stencil.adjacent[pair], stencil.neighbours[pair]
    add_product(transport.sensible, pair, adjacent, fields.sensible, column, total)
    add_product(transport.latent, pair, adjacent, fields.latent, column, total)
    add_product(transport.conduction, pair, adjacent, fields.potential, column, total)


@compiled
def _error(
    stencil: Stencil,
    transport: Transport,
    terms: Columns,
    column: int,
    warmth: Floats,
    fields: Fields,
    known: Floats,
    error: Floats,
) -> float:
    """Fill in the heat that each node of a column lacks, and return the worst over its stiffness."""
    for level in range(len(error)):
        latent = fields.latent[column, level]
        stored = terms.storage[column, level] * (fields.sensible[column, level] + latent)
        error[level] = known[level] + stored + terms.stiffness[column, level] * (max(warmth[level], 0.0) - latent)
    _add_losses(stencil, transport, fields, stencil.own[column], error)
    worst = 0.0
    for level in range(len(error) - 1):
        worst = max(worst, abs(error[level]) / terms.stiffness[column, level])
    return worst


@compiled
def _newton_step(
    transport: Transport,
    terms: Columns,
    column: int,
    own: int,
    warmth: Floats,
    fields: Fields,
    error: Floats,
    upper: Floats,
) -> None:
    """Thomas's algorithm, with the surface held. A node stops just inside the first new phase that it reaches."""
    free, wet, full = len(warmth) - 1, terms.wet[column], terms.max_latent
    sensible, latent, conduction = transport.sensible[own], transport.latent[own], transport.conduction[own]
    inverse = 0.0
    for level in range(free):
        # The derivatives by this node's warmth of its own balance, and of those of the nodes below and above it.
        below, above = max(level - 1, 0), level + 1
        if warmth[level] < 0:
            diffusivity = fields.diffusivity[column, level]
            pivot = terms.storage[column, level] + sensible[BESIDE, level] + diffusivity * conduction[BESIDE, level]
            of_below = sensible[ABOVE, below] + diffusivity * conduction[ABOVE, below]
            of_above = sensible[BELOW, above] + diffusivity * conduction[BELOW, above]
        elif wet[level] <= warmth[level] < wet[level] + full:
            pivot = terms.storage[column, level] + latent[BESIDE, level]
            of_below, of_above = latent[ABOVE, below], latent[BELOW, above]
        else:
            pivot, of_below, of_above = terms.stiffness[column, level], 0.0, 0.0
        if level > 0:
            pivot -= upper[level] * of_below * inverse
            upper[below] = of_below * inverse
        inverse = 1 / pivot
        error[level] *= inverse
        error[above] -= of_above * error[level]
        # Until the next node needs the place, it keeps that node's coupling to this one.
        upper[above] = of_above
    change = 0.0
    for level in range(free - 1, -1, -1):
        change = error[level] - (upper[level] * change if level < free - 1 else 0.0)
        low, high = COLDEST_J_PER_KG, np.inf
        for threshold in (0.0, wet[level], wet[level] + full):
            if warmth[level] >= threshold:
                low = threshold
            else:
                high = min(high, threshold)
        warmth[level] = min(max(warmth[level] - change, low - NUDGE_J_PER_KG), high + NUDGE_J_PER_KG)
        fields.latent[column, level] = min(max(warmth[level] - wet[level], 0.0), full)
        enthalpy = terms.melting_enthalpy[column, level] + min(warmth[level], 0.0)
        if enthalpy != fields.sensible[column, level]:
            fields.sensible[column, level] = enthalpy
            fields.potential[column, level], fields.diffusivity[column, level] = _conducted(enthalpy, terms.ice)


@compiled
def _conducted(enthalpy: float, ice: tuple[float, float, float, float]) -> tuple[float, float]:
    """The conduction potential of dry ice, and its derivative by the enthalpy."""
    capacity_at_zero, capacity_slope, conductivity, decay = ice
    capacity = np.sqrt(capacity_at_zero**2 + 2 * capacity_slope * enthalpy)
    temperature = 2 * enthalpy / (capacity_at_zero + capacity)
    if decay == 0:
        return conductivity * temperature, conductivity / capacity
    factor = np.exp(-decay * temperature)
    return conductivity * (1 - factor) / decay, conductivity * factor / capacity
