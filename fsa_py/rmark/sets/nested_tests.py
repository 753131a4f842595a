"""Likelihood-ratio tests between nested fits, and the analysis of deviance."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from fsa_py.core.arguments import checked
from fsa_py.core.errors import BoundaryWarning, ConvergenceWarning, InputError, listing, warn
from fsa_py.data.counts import as_count, as_number, flag
from fsa_py.inference.nesting import nesting
from fsa_py.results.fit import Fit
from fsa_py.rmark.reals import fitted
from fsa_py.rmark.sets.members import check_comparable, members

_SLACK = 1e-3  # in −2 ln L; a search ends this near its maximum


@checked()
def likelihood_ratio_test(
    reduced: Any,
    general: Any = None,
    *,
    chat: float | None = None,
    df: int | None = None,
    assume_nested: bool = False,
) -> pd.DataFrame:
    """Test a fit against a more general one that contains it.

    Parameters
    ----------
    reduced, general
        Two fits to the same data, in either order. Or a set of fits alone, of which every nested
        pair is tested.
    chat
        The overdispersion by which chi-square is divided; by default that of the fits.
    df
        The degrees of freedom for two fits. By default they are the difference in the parameters
        that the data determine, so a confounded pair counts as one.
    assume_nested
        Whether to test two fits whose designs do not show that one contains the other.

    Returns
    -------
    DataFrame
        A row for each pair: `reduced`, `general`, `Chi.square`, `df` and `P`.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> constant = mark(fish, output=False)
    >>> by_time = mark(fish, model_parameters={"Phi": "~time"}, output=False)
    >>> likelihood_ratio_test(constant, by_time).df.tolist()
    [1]
    """
    if general is None:
        if df is not None or assume_nested:
            raise InputError("`df` and `assume_nested` are for two fits, not for a set.")
        fits = members(reduced, "reduced")
        check_comparable(fits)
        ordered = sorted(fits, key=lambda name: _count(fits[name]))
        pairs = [
            (a, b)
            for a, b in itertools.combinations(ordered, 2)
            if _count(fits[a]) < _count(fits[b])
            and (found := nesting(fits[a].problem, fits[b].problem))
            and found.nested
        ]
        if not pairs:
            raise InputError("No fit of the set is nested in another. Compare them by AICc.")
    else:
        both = sorted([fitted(reduced, "reduced"), fitted(general, "general")], key=_count)
        fits = _named(both)
        a, b = fits
        pairs = [(a, b)]
        _check_nested(fits, a, b, flag(assume_nested, "assume_nested"))
    inflation = _chat(fits, chat)
    rows = []
    for a, b in pairs:
        gain, count = _gain(fits, a, b, None if df is None else as_count(df, "df", 1))
        rows.append((a, b, gain / inflation, count, chdtrc(count, gain / inflation)))
    columns = ["reduced", "general", "Chi.square", "df", "P"]
    return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1), columns)


@checked()
def anodev(
    constant: Fit, covariate: Fit, general: Fit, *, assume_nested: bool = False
) -> pd.DataFrame:
    """The analysis of deviance: how much of a parameter's variation a covariate explains.

    The F test sets the covariate against the variation that it leaves, so it holds when years
    differ for other reasons too, where a likelihood-ratio test finds effects that are not there.
    It does not depend on c-hat.

    Parameters
    ----------
    constant, covariate, general
        Three nested fits, such as Phi with "~1", "~rain" and "~time".
    assume_nested
        As in `likelihood_ratio_test`.

    Returns
    -------
    DataFrame
        The rows Covariate, Residual and Total, with `Deviance`, `df`, `Mean.deviance`, `F`, `P`,
        and `R2`, the share of the total deviance.

    Examples
    --------
    >>> from fsa_py import study
    >>> from fsa_py.rmark import mark
    >>> fish = study.simulate(2000, 6, [0.9, 0.8, 0.7, 0.6, 0.5], 0.6, seed=1)
    >>> formulas = "~1", "~Time", "~time"
    >>> fits = [mark(fish, model_parameters={"Phi": x}, output=False) for x in formulas]
    >>> anodev(*fits).df.tolist()
    [1, 3, 4]
    """
    given = {"constant": constant, "covariate": covariate, "general": general}
    fits = {name: fitted(each, name) for name, each in given.items()}
    parts = []
    for a, b in itertools.pairwise(fits):
        _check_nested(fits, a, b, flag(assume_nested, "assume_nested"))
        parts.append(_gain(fits, a, b, None))
    table = pd.DataFrame(parts, ["Covariate", "Residual"], ["Deviance", "df"])
    table.loc["Total"] = table.sum()
    table = table.astype({"df": int})
    table["Mean.deviance"] = mean = table["Deviance"] / table["df"]
    table["F"] = (mean / mean["Residual"]).iloc[:1]
    table["P"] = fdtrc(table["df"], table["df"]["Residual"], table["F"])
    return table.assign(R2=table["Deviance"] / table["Deviance"]["Total"])


def _count(fit: Fit) -> int:
    return int(fit.results.get("npar.estimable", fit.results.npar))


def _named(fits: list[Fit]) -> dict[str, Fit]:
    names = [fit.model_name for fit in fits]
    return dict(zip(names if len(set(names)) > 1 else ["reduced", "general"], fits, strict=True))


def _check_nested(fits: Mapping[str, Fit], a: str, b: str, assumed: bool) -> None:
    check_comparable({name: fits[name] for name in (a, b)})
    found = nesting(fits[a].problem, fits[b].problem)
    if not assumed and not (found and found.nested):
        why = "is not a special case" if found else "cannot be shown to be a special case"
        raise InputError(
            f"'{a}' {why} of '{b}', so the test does not apply. Compare them by AICc; or, if you"
            " know that it is one, give assume_nested=True."
        )


def _gain(fits: Mapping[str, Fit], a: str, b: str, df: int | None) -> tuple[float, int]:
    """The fall in −2 ln L from `a` to `b`, and its degrees of freedom."""
    gain, count = fits[a].results.lnl - fits[b].results.lnl, _count(fits[b]) - _count(fits[a])
    if df is None and count < 1:
        raise InputError(f"The data determine no more parameters in '{b}' than in '{a}'.")
    if astray := [name for name in (a, b) if not fits[name].results.converged]:
        warn(f"{listing(astray)} did not converge, so the test is unreliable.", ConvergenceWarning)
    elif gain < -_SLACK:
        warn(
            f"'{b}' fits worse than '{a}', which it contains, so it has missed its maximum. Fit it"
            " again with the other as `initial`.",
            ConvergenceWarning,
        )
    found = nesting(fits[a].problem, fits[b].problem)
    if _classes(fits[a]) < _classes(fits[b]):
        warn(
            f"'{a}' has fewer distinct latent classes than '{b}'. The share of a class that does "
            "not exist is undefined, so the ratio does not follow chi-square and P may be too "
            "large or too small. Compare them by AICc, or refit both to data from `simulate()`.",
            BoundaryWarning,
        )
    elif found is None or found.on_boundary:
        how = "fixes at its limit" if found else "may fix at its limit"
        warn(
            f"'{a}' {how} a value that '{b}' estimates. Chi-square then gives too large a P: for"
            " one such value, about twice the true one.",
            BoundaryWarning,
        )
    return max(float(gain), 0.0), df or count


def _classes(fit: Fit) -> int:
    """How many of its latent classes the design lets differ."""
    problem = fit.problem
    rates = [x for x in problem.model.parameters if "mixture" in x.axes and not x.sums_over]
    if not rates:
        return 1
    shape = (problem.data.groups, problem.dimensions.mixtures, -1)
    rows = np.concatenate([problem.indices[each.name].reshape(shape) for each in rates], axis=-1)
    return len({rows[:, member].tobytes() for member in range(shape[1])})


def _chat(fits: Mapping[str, Fit], given: float | None) -> float:
    found = {fit.get("chat") or 1.0 for fit in fits.values()}
    if given is None and len(found) > 1:
        raise InputError(f"The fits have different c-hats ({listing(sorted(found))}); give `chat`.")
    chat = found.pop() if given is None else as_number(given, "chat")
    if chat <= 0:
        raise InputError(f"`chat` must be above 0, not {chat:g}.")
    return float(chat)
