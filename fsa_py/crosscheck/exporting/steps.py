"""Which recorded calls make one statement of a script, and in what order."""

import heapq
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from fsa_py.crosscheck.records import Call
from fsa_py.crosscheck.replaying.plans import Plan

Step = tuple[int, ...]
"""The numbers of the calls that one statement of the script makes."""


def steps(
    calls: Sequence[Call], plans: Mapping[int, Plan], left_out: Mapping[int, str]
) -> list[Step]:
    """The calls grouped by R statement, each group after those whose results it uses.

    A loop with several statements becomes one loop for each, which is safe because no call
    changes another's result. Calls that feed each other in turn stay separate.
    """
    groups: dict[object, list[int]] = {}
    for number, call in enumerate(calls):
        plan = plans.get(number)
        form = left_out.get(number) or (plan and (len(plan.positional), *plan.named))
        groups.setdefault((call.place, call.source, call.method, form), []).append(number)
    found = [tuple(numbers) for numbers in groups.values()]
    while True:
        try:
            return _in_order(found, {n: plan for n, plan in plans.items() if n not in left_out})
        except CycleError as cycle:
            tangled = set(cycle.args[1])
            apart = [(number,) for step in found if step[0] in tangled for number in step]
            found = [step for step in found if step[0] not in tangled] + apart


def _in_order(found: Sequence[Step], plans: Mapping[int, Plan]) -> list[Step]:
    first = {number: step[0] for step in found for number in step}
    by_first = {step[0]: step for step in found}
    needs = {
        step[0]: {first[link.call] for n in step if n in plans for link in plans[n].links}
        for step in found
    }
    sorter, ready, ordered = TopologicalSorter(needs), list[int](), []
    sorter.prepare()
    while sorter.is_active():
        for each in sorter.get_ready():
            heapq.heappush(ready, each)
        ordered.append(by_first[heapq.heappop(ready)])
        sorter.done(ordered[-1][0])
    return ordered
