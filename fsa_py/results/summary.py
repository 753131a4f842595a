"""RMark's summary of a fit: its elements, and the layout in which it prints."""

import html
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.rformat import format_numbers, format_table, html_table, signif
from fsa_py.core.rlist import RList
from fsa_py.inference.intervals import normal_limits
from fsa_py.results.reals import chat_of, long_form, pim_form, real_table
from fsa_py.results.tables import aicc


class Summary(RList):
    """`npar`, `lnl`, `AICc`, `beta`, `reals` and the rest, which print as in RMark."""

    def format(self, digits: int = 7) -> str:
        """The printed summary, to this many significant digits."""
        parts = [self._heading(digits), "\nBeta", table_text(self.beta, digits)]
        if "vcv" in self:
            parts += ["\nV-C matrix for beta", format_table(self.vcv, digits)]
        for heading, label, table, triangular in self._real_tables():
            parts += [
                f"\n\n{heading}" if heading else "",
                *([] if label is None else [f"{label} "]),
            ]
            parts.append(table_text(table, digits, blank=triangular))
        return "\n".join(parts)

    def _heading(self, digits: int) -> str:
        def line(label: str, name: str) -> str:
            text = f"{label}:  {format_numbers([_as_mark(self[name])], digits)[0]}"
            if f"{name}.unadjusted" in self:
                text += f"  (unadjusted={self[f'{name}.unadjusted']:.8g})"
            return text

        lines = [f"Output summary for {self.model} model"]
        lines += [f"Title: {self.title} "] * bool(self.title)
        lines += [f"Name : {self.model_name} ", ""]
        lines += [line("Npar ", "npar"), line("-2lnL", "lnl"), line("AICc ", "AICc")]
        if "chat" in self:
            lines += [line("chat ", "chat"), line("QAICc", "qAICc")]
        if not self.converged:
            lines.append("The search did not converge: these are not maximum-likelihood estimates.")
        return "\n".join(lines)

    def _real_tables(self) -> Iterator[tuple[str, str | None, pd.DataFrame, bool]]:
        """Each table, after the heading that it opens and its PIM's label; is it triangular?"""
        reals = self.get("reals", {})
        if isinstance(reals, pd.DataFrame):
            yield "Real Parameters", None, reals, False
            return
        for name, real in reals.items():
            heading = f"Real Parameter {name}"
            if isinstance(real, pd.DataFrame):
                yield heading, None, real.iloc[:, :7] if "par.index" in real else real, False
                continue
            for place, (label, group) in enumerate(real.items()):
                yield heading * (place == 0), label, group.get("pim", group), "pim" in group

    def __repr__(self) -> str:
        return self.format()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self._heading(7))}</pre>" + "".join(
            html_table(_rounded(table), f"{heading} {label or ''}".strip())
            for heading, label, table, _ in [("Beta", None, self.beta, False), *self._real_tables()]
        )


def _as_mark(value: float) -> float:
    """A number to the digits that MARK reports, which decide how RMark's columns print."""
    if not 1e-3 <= abs(value) < np.inf:
        return value
    return round(value, 7) if abs(value) < 10 else signif(value, 8)


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    return table.map(lambda cell: _as_mark(cell) if isinstance(cell, float) else cell)


def table_text(table: pd.DataFrame, digits: int = 7, blank: bool = False) -> str:
    """A table of results as R prints it; with `blank`, what is missing is left empty."""
    table = _rounded(table)
    if blank:
        columns = [format_numbers(column, digits) for column in table.to_numpy().T]
        cells = np.where(table.isna(), "", np.array(columns).T)
        table = pd.DataFrame(cells, table.index, table.columns)
    return format_table(table, digits)


def coefficients(fit: RList) -> pd.DataFrame:
    """The betas, with errors and limits that allow for c-hat."""
    table: pd.DataFrame = fit.results.beta
    se = table["se"].to_numpy() * chat_of(fit) ** 0.5
    lower, upper = normal_limits(table["estimate"].to_numpy(), se)
    return table.assign(se=se, lcl=lower, ucl=upper)


def summarise(
    fit: RList, se: bool, vc: bool, showall: bool, show_fixed: bool, brief: bool
) -> Summary:
    results, chat = fit.results, chat_of(fit)
    found = Summary({"model": fit.model, "title": fit.get("title", "")})
    found["model.name"] = fit.get("model.name", "")
    for name in ("npar", "npar.unadjusted", "lnl", "AICc", "AICc.unadjusted"):
        if name in results:
            found[name] = results[name]
    if chat != 1:
        found["chat"] = chat
        for suffix in ("", ".unadjusted"):
            if f"npar{suffix}" in results:
                found[f"qAICc{suffix}"] = aicc(
                    results.lnl, results[f"npar{suffix}"], results.n, chat
                )
    found["beta"] = coefficients(fit)
    if vc:
        labels = results.beta.index
        found["vcv"] = pd.DataFrame(np.asarray(results.beta_vcv) * chat, labels, labels)
    if not brief and "pims" not in fit:
        found["reals"] = real_table(fit).set_axis(results.real.index)
    elif not brief:
        form = {name: _reals(fit, name, se, showall, show_fixed) for name in fit.pims}
        found["reals"] = RList(form)
    found["brief"], found["converged"] = brief, results.converged
    return found


def _reals(fit: RList, name: str, se: bool, showall: bool, show_fixed: bool) -> Any:
    if se:
        table = long_form(fit, name, real_table(fit), show_fixed)
        kept = (showall | ~table["par.index"].duplicated()) & (
            show_fixed | (table["fixed"] != "Fixed")
        )
        return table[kept]
    form = pim_form(fit, name, fit.results.real["estimate"].to_numpy(), show_fixed)
    parameter = fit.parameters[name]
    if parameter.type.endswith("Triang") and parameter.pim_type in ("time", "age"):
        begins = np.broadcast_to(fit.begin_time, fit.number_of_groups)
        for each in form.values():
            each.pim = each.pim.iloc[:1].set_axis([f"{begins[each.get('group', 1) - 1]:.15g}"])
    return form
