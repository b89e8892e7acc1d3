"""How the guessing differs in salabim and Mesa, which keep records of their own."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any

from rsb_adapters._guessing.guesser import Guesser
from rsb_adapters._output import Reader

_QUEUE_COUNTS = {"number_of_arrivals", "number_of_departures"}

# A function that names one of these reads a reporter's column, not the attribute of that name.
_COLUMNS = {"model_vars", "get_model_vars_dataframe"}
_ROWS = {
    "get_agent_vars_dataframe",
    "get_agenttype_vars_dataframe",
    "get_table_dataframe",
    "tables",
}


class SalabimGuesser(Guesser):
    """Leaves monitors and queues' counts to the adapter."""

    def _closed_types(self) -> tuple[type, ...]:
        from salabim.salabim import Monitor

        return (Monitor,)

    def _records_read(self, attributes: set[str]) -> set[str]:
        return attributes & {*_QUEUE_COUNTS, "arrival_rate", "departure_rate"}

    def _is_record(self, name: str, attributes: set[str]) -> bool:
        return name in _QUEUE_COUNTS

    def _counts_from_zero(self, attributes: set[str]) -> bool:
        # The difference of the two counts is the queue's length.
        return attributes >= _QUEUE_COUNTS or super()._counts_from_zero(attributes)


class MesaGuesser(Guesser):
    """Leaves data collectors to the adapter, and watches the agents too.

    ``reporters`` are the names of the model reporters, and ``collectors`` returns every collector.
    """

    _clocks = ("steps", "time")
    _reset_remedy = (
        "Give the model a method reset_statistics(), which resets all that should lose its warm-up "
        "and leaves the rest."
    )
    _log_remedy = "For a log that is an attribute of the model, it is enough to name it in output=."

    def __init__(
        self,
        outputs: Mapping[str | None, Reader],
        model: object,
        result: Any,
        keywords: Mapping[str, Any],
        reporters: Collection[str],
        collectors: Callable[[], set[Any]],
    ) -> None:
        self._reporters, self._collectors = reporters, collectors
        super().__init__(outputs, model, result, keywords)

    def _closed_types(self) -> tuple[type, ...]:
        from mesa import DataCollector

        return (DataCollector,)

    def _given(self, attributes: set[str]) -> list[tuple[str, object]]:
        given = super()._given(attributes)
        if attributes & {"agents", "agents_by_type"}:
            given += [("agent", agent) for agent in self._result.agents]
        return given

    def _records_read(self, attributes: set[str]) -> set[str]:
        only_usual = self._collectors() <= {getattr(self._result, "datacollector", None)}
        return attributes & (_ROWS if only_usual else _ROWS | _COLUMNS)

    def _is_record(self, name: str, attributes: set[str]) -> bool:
        return name in self._reporters and bool(_COLUMNS & attributes)

    def _counts_from_zero(self, attributes: set[str]) -> bool:
        return False  # Its clocks are variables, which are seen to change.
