"""What `ocp hindsight` says, in sentences and short tables."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ocp.core.words import number
from ocp.report.text import money
from ocp.studies.hindsight import Past

MISMATCH = 1.25  # the factor by which the replay's catch may differ from the recorded one


def conclusion(past: Past, best: float) -> list[str]:
    history, advice, observed = past.history, past.advice, past.replay.objective
    return [
        f"From {history.labels[0]} to {history.labels[-1]} the observed effort had a present "
        f"value of {money(past.scenario, observed)}. The best path between the same two "
        f"stocks had {money(past.scenario, best)}, so "
        f"{money(past.scenario, best - observed)} was forgone.",
        f"The stock was below the singular stock, where fishing should stop, in "
        f"{advice.count('close')} of {len(advice)} periods.",
        *([f"Ignored columns: {', '.join(history.ignored)}."] if history.ignored else []),
    ]


def out_of_reach(past: Past) -> str:
    """Why there is no optimum. The user did not choose its final stock."""
    return (
        "No path within the scenario's limits ends where the replay does, at a stock of "
        f"{number(past.replay.final['biomass'])}. Loosen the limits on effort or the "
        "constraints, so that they allow what the fleet did."
    )


def warnings(past: Past) -> Iterator[str]:
    history = past.history

    def listed(chosen: NDArray[np.bool_]) -> str:
        labels = np.array(history.labels)[chosen].tolist()
        return ", ".join(labels[:8]) + (f" and {len(labels) - 8} more" if len(labels) > 8 else "")

    yield from history.notes
    if not 1 / MISMATCH < past.caught < MISMATCH:
        yield (
            f"In the model the observed effort takes {number(past.caught)} times the recorded "
            "catch. Check that the model describes this stock, in the table's units of catch and "
            "effort."
        )
    if blank := listed(np.isnan(history.fishing("Hindsight")[1])):
        yield f"Effort is blank in {blank}. The replay uses the effort that takes the catch."
    for word, periods in past.beyond_bounds():
        if beyond := listed(periods):
            yield f"Effort was beyond effort.{word} in {beyond}, which the optimum may not do."
    if rootless := listed(np.isnan(past.singular)):
        yield f"The golden rule has no root in {rootless}, so there is no advice for those periods."
    if past.other_clock:
        yield (
            f"Here t is the calendar year, from {history.labels[0]} to {history.labels[-1]}, but "
            "the scenario's tables or horizon lie wholly outside that. Check what depends on t."
        )
