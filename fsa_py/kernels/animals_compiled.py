"""Link, likelihood and derivatives in one pass over blocks of animals.

`animals` describes the arrays. Write ′ for the derivative in a cell's predictor η. In a product,

    gⱼ = ∂ ln x / ∂ηⱼ = aⱼ′ / aⱼ,     ∂² ln x / ∂ηⱼ² = aⱼ″ / aⱼ − gⱼ².

In a recursion, with Rⱼ the product of the a before cell j, divided by x,

    gⱼ = Rⱼ (bⱼ′ + aⱼ′ xⱼ₊₁),     ∂² ln x / ∂ηⱼ² = Rⱼ (bⱼ″ + aⱼ″ xⱼ₊₁) − gⱼ²,
    ∂² ln x / ∂ηⱼ ∂ηₘ = (aⱼ′ / aⱼ − gⱼ) gₘ  for j < m.

The last factorises, so a running sum over j gives all the pairs at the cost of one pass.
Stages take the forward and backward passes of `hidden_markov`, and give no Hessian.
Every inner loop runs over the animals of a block, and compiles to vector instructions.
"""

import math
from typing import Any

import numpy as np

from fsa_py.core.arrays import Floats, Ints
from fsa_py.kernels.animals import BLOCK, LINKS
from fsa_py.kernels.compiling import compiled

_FIXED, _LOGIT, _LOG, _IDENTITY, _SIN, _LOGLOG, _CLOGLOG, _MLOGIT = range(len(LINKS))
_TAYLOR = tuple((1 / math.factorial(n + 1), 1 / math.factorial(n)) for n in range(12, -1, -2))
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_FACTORS = 16  # multiplied before one logarithm is taken; few enough not to underflow
_STAGES = 12  # likewise


@compiled()
def _exp(x: float) -> float:
    """exp(x) = 2ⁿ exp(r) to the last digit or two. The C library's cannot be vectorised."""
    x = min(max(x, -708.0), 709.0)
    n = np.floor(x * (1 / _LN2_HIGH) + 0.5)
    r = x - n * _LN2_HIGH - n * _LN2_LOW
    odd, even = 0.0, 0.0  # two chains of multiplications, which the processor overlaps
    for of_odd, of_even in _TAYLOR:
        odd, even = odd * (r * r) + of_odd, even * (r * r) + of_even
    series: float = odd * r + even
    power_of_two: float = np.int64((np.int32(n) + 1023) << 52).view(np.float64)
    return series * power_of_two


@compiled()
def _link(link: int, power: float, n: int, real: Floats, slope: Floats, bend: Floats) -> None:
    """Turn η, which `real` holds, into θ, θ′ and θ″."""
    if link == _LOGIT:
        for i in range(n):
            real[i] = theta = 1 / (1 + _exp(-real[i]))
            slope[i] = theta * (1 - theta)
            bend[i] = theta * (1 - theta) * (1 - 2 * theta)
    elif link in (_LOG, _MLOGIT):
        for i in range(n):
            # Odds that all stopped at the largest number would pass for equal.
            real[i] = slope[i] = bend[i] = _exp(real[i]) if real[i] < 700 else np.nan
    else:
        for i in range(n):
            eta = real[i]
            if link == _SIN:
                real[i], slope[i] = (math.sin(eta) + 1) / 2, math.cos(eta) / 2
                bend[i] = 0.5 - real[i]
            elif link in (_LOGLOG, _CLOGLOG):
                side = -1.0 if link == _LOGLOG else 1.0
                rate = math.exp(min(side * eta, 700.0))
                real[i] = math.exp(-rate) if link == _LOGLOG else -math.expm1(-rate)
                slope[i] = rate * math.exp(-rate)
                bend[i] = side * slope[i] * (1 - rate)
            else:
                slope[i], bend[i] = link == _IDENTITY, 0.0
    if power != 1:
        for i in range(n):
            inverse = 1 / real[i] if real[i] != 0 else 0.0
            real[i] = whole = real[i] ** power
            relative = slope[i] * inverse
            slope[i] = power * whole * relative
            bend[i] = power * whole * (bend[i] * inverse + (power - 1) * relative * relative)


@compiled(reorder=True)
def _dot(n: int, x: Floats, y: Floats) -> float:
    total = 0.0
    for i in range(n):
        total += x[i] * y[i]
    return total


@compiled()
def _add_multiple(n: int, total: Floats, factor: float, x: Floats) -> None:
    for i in range(n):
        total[i] += factor * x[i]


@compiled()
def _multiply(n: int, product: Floats, x: Floats, y: Floats) -> None:
    for i in range(n):
        product[i] = x[i] * y[i]


@compiled()
def _scale(n: int, x: Floats, factor: Floats) -> None:
    for i in range(n):
        x[i] *= factor[i]


@compiled()
def _where(n: int, kept: Floats, codes: Any, code: int, x: Floats) -> None:
    for i in range(n):
        value = x[i]
        kept[i] = value if codes[i] == code else 0.0


@compiled()
def _fill(n: int, x: Floats, value: float) -> None:
    for i in range(n):
        x[i] = value


@compiled()
def _add_logs(n: int, logs: Floats, product: Floats) -> None:
    for i in range(n):
        logs[i] += np.log(product[i])
        product[i] = 1.0


@compiled()
def add_cells(
    blocks: Ints,
    runs: Floats,
    cells: Floats,
    rows: Ints,
    has_dots: Any,
    bounds: Ints,
    column: Ints,
    covariate: Ints,
    value: Floats,
    link: Ints,
    fixed: Floats,
    coefficient: Floats,
    weights: Floats,
    codes: Any,
    covariates: Floats,
    logs: Floats,
    gradient: Floats,
    half: Floats,
) -> None:
    """Add to each animal's `logs`, to `gradient`, and to `half`: the Hessian is half + halfᵀ.

    `coefficient` is value × beta for each entry of the design. An empty output is left out.
    """
    work = np.empty((6, len(cells) + 1, BLOCK))
    reals, slopes, bends, a_all, a1_all, x_all = (
        work[0],
        work[1],
        work[2],
        work[3],
        work[4],
        work[5],
    )
    product, reach, first, second, lead, scratch = (
        reals[-1], slopes[-1], bends[-1], a_all[-1], a1_all[-1], np.empty(BLOCK),
    )  # fmt: skip
    # The running sums Σ (a′/a − g) ∂η/∂beta, for the betas that this run has met so far.
    earlier = np.empty((len(half), BLOCK))
    met, place = np.empty(len(half), np.int64), np.empty(len(half), np.int64)
    for beta in range(len(half)):
        place[beta] = -1

    for block in range(len(blocks)):
        low, high, track = blocks[block, 0], blocks[block, 1], blocks[block, 2]
        n, weight, factors = high - low, weights[low:high], 0
        _fill(n, product, 1.0)
        for run in range(len(runs)):
            start, stop = blocks[block, 3 + 2 * run], blocks[block, 4 + 2 * run]
            terminal, sign = runs[run, 0], runs[run, 1]
            if start >= stop:
                continue
            recursive = not math.isnan(terminal)
            _fill(n, x_all[stop], terminal)

            for j in range(stop - 1, start - 1, -1):
                row, occasion = rows[track, j], int(cells[j, 5])
                real, slope, bend, a, a1 = reals[j], slopes[j], bends[j], a_all[j], a1_all[j]
                _fill(n, real, fixed[row] if link[row] == _FIXED else 0.0)
                for entry in range(bounds[row], bounds[row + 1]):
                    _add_multiple(
                        n, real, coefficient[entry], covariates[covariate[entry], low:high]
                    )
                _link(link[row], cells[j, 4], n, real, slope, bend)
                code = codes[max(occasion, 0), low:high]
                level, rise, b0, b1 = cells[j, 0], cells[j, 1], cells[j, 2], cells[j, 3]
                if occasion >= 0 and has_dots[occasion]:
                    for i in range(n):
                        if code[i] < 0:
                            real[i] = slope[i] = bend[i] = 0.0
                if cells[j, 6]:
                    for i in range(n):
                        theta = real[i]
                        a1[i] = 1.0 if code[i] > 0 else rise
                        a[i] = theta if code[i] > 0 else level + rise * theta
                else:
                    for i in range(n):
                        a1[i], a[i] = rise, level + rise * real[i]
                if recursive:
                    x, after = x_all[j], x_all[j + 1]
                    for i in range(n):
                        x[i] = b0 + b1 * real[i] + a[i] * after[i]
                if not recursive or j == start:
                    factor = x_all[j] if recursive else a
                    # Two impossible, negative factors must not make a possible product.
                    if sign > 0:
                        for i in range(n):
                            product[i] *= max(factor[i], 0.0)
                    else:
                        for i in range(n):
                            product[i] /= max(factor[i], 0.0)
                    factors += 1
                    if factors % _FACTORS == 0:
                        _add_logs(n, logs[low:high], product)
            if not len(gradient):
                continue

            count, x = 0, x_all[start]
            if recursive:
                for i in range(n):
                    reach[i] = 1 / x[i]
            for j in range(start, stop):
                row, b1, after = rows[track, j], cells[j, 3], x_all[j + 1]
                slope, bend, a, a1 = slopes[j], bends[j], a_all[j], a1_all[j]
                # `scratch` is ∂ ln x / ∂θ.
                if recursive:
                    for i in range(n):
                        scratch[i] = reach[i] * (b1 + a1[i] * after[i])
                        reach[i] *= a[i]
                else:
                    for i in range(n):
                        scratch[i] = a1[i] / a[i]
                for i in range(n):
                    first[i] = sign * weight[i] * scratch[i] * slope[i]
                for entry in range(bounds[row], bounds[row + 1]):
                    z = covariates[covariate[entry], low:high]
                    gradient[column[entry]] += value[entry] * _dot(n, first, z)
                if not len(half):
                    continue

                for i in range(n):
                    second[i] = (sign * weight[i] * bend[i] - first[i] * slope[i]) * scratch[i] / 2
                if recursive:
                    for i in range(n):
                        # Where a is 0 no later cell has any effect.
                        lead[i] = (a1[i] / a[i] - scratch[i]) * slope[i] if a[i] != 0 else 0.0
                for entry in range(bounds[row], bounds[row + 1]):
                    z, beta = covariates[covariate[entry], low:high], column[entry]
                    _multiply(n, scratch, second, z)
                    for other in range(bounds[row], entry + 1):
                        both = value[entry] * value[other] * (1 if other == entry else 2)
                        z_other = covariates[covariate[other], low:high]
                        half[beta, column[other]] += both * _dot(n, scratch, z_other)
                    if count:
                        _multiply(n, scratch, first, z)
                    for other in range(count):
                        half[beta, met[other]] += value[entry] * _dot(n, scratch, earlier[other])
                for entry in range(bounds[row], bounds[row + 1] if recursive else 0):
                    beta = column[entry]
                    if place[beta] < 0:
                        place[beta], met[count] = count, beta
                        _fill(n, earlier[count], 0.0)
                        count += 1
                    _multiply(n, scratch, lead, covariates[covariate[entry], low:high])
                    _add_multiple(n, earlier[place[beta]], value[entry], scratch)
            for other in range(count):
                place[met[other]] = -1
        _add_logs(n, logs[low:high], product)


@compiled()
def add_stages(
    blocks: Ints,
    runs: Floats,
    begins: Ints,
    stages: Floats,
    moves: Ints,
    amounts: Floats,
    rows: Ints,
    bounds: Ints,
    column: Ints,
    covariate: Ints,
    value: Floats,
    link: Ints,
    fixed: Floats,
    coefficient: Floats,
    weights: Floats,
    codes: Any,
    covariates: Floats,
    logs: Floats,
    gradient: Floats,
    half: Floats,
) -> None:
    """As `add_cells`, but for `half`. A stage `begins` at one of the `moves` and of the reals."""
    states, widest = 1, 0
    for move in range(len(moves)):
        states = max(states, moves[move, 0] + 1, moves[move, 1] + 1)
    for stage in range(len(stages)):
        widest = max(widest, begins[stage + 1, 1] - begins[stage, 1])
    # A move without a real has the number −1, and so finds these arrays' spare last row.
    reals, slopes = np.zeros((rows.shape[1] + 1, BLOCK)), np.empty((rows.shape[1], BLOCK))
    d_reals, work = np.zeros((widest + 1, BLOCK)), np.empty((3, BLOCK))
    alpha, back = np.empty((len(stages) + 1, states, BLOCK)), np.empty((2, states, BLOCK))
    inverses, path = np.empty((len(stages), BLOCK)), np.empty(len(stages), np.int64)
    total, largest, scratch = work[0], work[1], work[2]

    for block in range(len(blocks)):
        low, high, track = blocks[block, 0], blocks[block, 1], blocks[block, 2]
        n, length = high - low, 0
        for run in range(len(runs)):
            for stage in range(blocks[block, 3 + 2 * run], blocks[block, 4 + 2 * run]):
                path[length] = stage
                length += 1
            sign = runs[run, 1]
            if sign == 0 or length == 0:
                continue

            for state in range(states):
                _fill(n, alpha[0, state], 1.0 if state == 0 else 0.0)
            for step in range(length):
                stage = path[step]
                first, members = begins[stage, 1], int(stages[stage, 0])
                for opens in range(first, begins[stage + 1, 1], members):
                    # Without a covariate in the set, the first animal's values serve them all.
                    m, slots = 1, range(opens, opens + members)
                    for slot in slots:
                        for entry in range(
                            bounds[rows[track, slot]], bounds[rows[track, slot] + 1]
                        ):
                            m = n if covariate[entry] else m
                    _fill(m, largest, 0.0)
                    for slot in slots:
                        row, real = rows[track, slot], reals[slot]
                        _fill(m, real, fixed[row] if link[row] == _FIXED else 0.0)
                        for entry in range(bounds[row], bounds[row + 1]):
                            z = covariates[covariate[entry], low:high]
                            _add_multiple(m, real, coefficient[entry], z)
                        if link[row] == _MLOGIT:
                            for i in range(m):
                                largest[i] = max(largest[i], real[i])
                        else:
                            _link(link[row], stages[stage, 1], m, real, slopes[slot], scratch)
                    shared = False
                    for slot in slots:
                        if link[rows[track, slot]] == _MLOGIT:
                            real = reals[slot]
                            for i in range(0 if shared else m):
                                total[i] = _exp(-largest[i])
                            shared = True
                            for i in range(m):
                                real[i] = _exp(real[i] - largest[i])
                                total[i] += real[i]
                    for slot in slots:
                        real, slope = reals[slot], slopes[slot]
                        for i in range(m if link[rows[track, slot]] == _MLOGIT else 0):
                            real[i] = slope[i] = real[i] / total[i]
                        if m < n:
                            _fill(n, real, real[0])
                            _fill(n, slope, slope[0])
                for state in range(states):
                    _fill(n, alpha[step + 1, state], 0.0)
                for move in range(begins[stage, 0], begins[stage + 1, 0]):
                    before, after = alpha[step, moves[move, 0]], alpha[step + 1, moves[move, 1]]
                    real = reals[first + moves[move, 2] if moves[move, 2] >= 0 else -1]
                    level, rise = amounts[move, 0], amounts[move, 1]
                    if moves[move, 3] >= 0:
                        _where(n, scratch, codes[moves[move, 3], low:high], moves[move, 4], before)
                        before = scratch
                    for i in range(n):
                        after[i] += before[i] * (level + rise * real[i])
                if (length - 1 - step) % _STAGES == 0:
                    _fill(n, total, 0.0)
                    for state in range(states):
                        _add_multiple(n, total, 1.0, alpha[step + 1, state])
                    for i in range(n):
                        logs[low + i] += sign * np.log(total[i])
                        inverses[step, i] = 1 / total[i]
                    for state in range(states):
                        _scale(n, alpha[step + 1, state], inverses[step])

            for state in range(states):
                for i in range(n):
                    back[length % 2, state, i] = sign * weights[low + i]
            for step in range(length - 1 if len(gradient) else -1, -1, -1):
                stage, later, earlier = path[step], back[(step + 1) % 2], back[step % 2]
                first, members = begins[stage, 1], int(stages[stage, 0])
                for state in range(states):
                    _fill(n, earlier[state], 0.0)
                    if (length - 1 - step) % _STAGES == 0:
                        _scale(n, later[state], inverses[step])
                for slot in range(begins[stage + 1, 1] - first):
                    _fill(n, d_reals[slot], 0.0)
                for move in range(begins[stage, 0], begins[stage + 1, 0]):
                    before, onward = alpha[step, moves[move, 0]], later[moves[move, 1]]
                    real = reals[first + moves[move, 2] if moves[move, 2] >= 0 else -1]
                    level, rise = amounts[move, 0], amounts[move, 1]
                    if moves[move, 3] >= 0:
                        _where(n, scratch, codes[moves[move, 3], low:high], moves[move, 4], onward)
                        onward = scratch
                    d_before, d_real = earlier[moves[move, 0]], d_reals[moves[move, 2]]
                    for i in range(n):
                        d_before[i] += onward[i] * (level + rise * real[i])
                        d_real[i] += rise * onward[i] * before[i]
                for opens in range(first, begins[stage + 1, 1], members):
                    _fill(n, total, 0.0)
                    for slot in range(opens, opens + members):
                        if link[rows[track, slot]] == _MLOGIT:
                            _multiply(n, scratch, reals[slot], d_reals[slot - first])
                            _add_multiple(n, total, 1.0, scratch)
                    for slot in range(opens, opens + members):
                        row, d_real = rows[track, slot], d_reals[slot - first]
                        if link[row] == _MLOGIT:
                            _add_multiple(n, d_real, -1.0, total)
                        _scale(n, d_real, slopes[slot])
                        for entry in range(bounds[row], bounds[row + 1]):
                            z = covariates[covariate[entry], low:high]
                            gradient[column[entry]] += value[entry] * _dot(n, d_real, z)
            length = 0
