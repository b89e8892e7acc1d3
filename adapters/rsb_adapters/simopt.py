"""Run the models of the SimOpt library as simulators."""

from __future__ import annotations

import inspect
from typing import Any

import attrs

import rsb_asktell as rsb
from rsb_adapters._base import Adapter
from rsb_adapters._isolation import importing
from rsb_adapters._keywords import check_known
from rsb_adapters._output import Reading, read
from rsb_adapters._streams import Input, Source, Stream

with importing("simopt"):
    from mrg32k3a.mrg32k3a import MRG32k3a, mrgm2
    from simopt.model import Model

__all__ = ["Simulator"]

# Hotel draws a sequence for each product. TableAllocation draws a count, and then moments.
_WITHOUT_GAPS = ("Hotel", "TableAllocation")


def _model_class(model: Any) -> Any:
    if isinstance(model, str):
        with importing("simopt"):  # Not at the top, because it imports every model and solver.
            from simopt.directory import model_directory

        check_known([model], sorted(model_directory), "SimOpt has no model")
        return model_directory[model]
    if not (inspect.isclass(model) and issubclass(model, Model)):
        raise rsb.SettingError(
            'model must be a subclass of SimOpt\'s Model, or its short name such as "CNTNEWS", '
            f"not {model!r}. A Problem names its model in model_class."
        )
    return model


@attrs.frozen(eq=False, getstate_setstate=False)
class Simulator(Adapter):
    """A SimOpt model as a simulator: call it for one replication, or ``run`` a whole request.

    The keywords are the model's factors, which include its run length and warm-up. A distribution
    takes the place of the input model of that name, such as ``demand_model``, and `Arrivals` that
    of an ``arrival_model``. Each of the model's generators starts at a point of its own in each
    replication. A replaced input model's factors have no effect, so this suits one that draws
    single numbers from one distribution. ``help(rsb_adapters)`` has the details that all adapters
    share.

    Parameters
    ----------
    model : type or str
        A subclass of SimOpt's ``Model``, or its short name, such as ``"CNTNEWS"``.
    alternative, scenario : str or tuple of str, optional
        The keyword that takes it, or one for each item of a tuple. Leave out for dicts of keywords.
    fixed : dict, optional
        Keywords that are the same for every system, such as inputs with a known distribution.
    output : str, callable, or a list or dict of these, optional
        The name of a response, or a function of the dict of responses, whose later parameters
        may name the model's factors. By default, every response.
    quiet : bool, default False
        Whether to drop what the model prints.

    Examples
    --------
    >>> simulate = Simulator(
    ...     "CNTNEWS", alternative="order_quantity", scenario="demand_model", output="profit"
    ... )
    """

    model: Any = attrs.field(converter=_model_class)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.parameters:
            raise rsb.SettingError("A SimOpt model's keywords are its factors: remove parameters=.")

    def _input(self, distribution: Input, source: Source) -> Any:
        return _Input(Stream(distribution, source))

    def _replicate(self, keywords: dict[str, Any], source: Source) -> Reading:
        inputs = {name: value for name, value in keywords.items() if isinstance(value, _Input)}
        factors = {name: value for name, value in keywords.items() if name not in inputs}
        model = self._model_with(factors)
        model.model_created()
        replaceable = [name for name, value in vars(model).items() if hasattr(value, "set_rng")]
        opening = f"A distribution replaces an input model, and {self.model.__name__} has none"
        check_known(inputs, replaceable, f"{opening} named")
        for name, replacement in inputs.items():
            if isinstance(replacement.stream.distribution, rsb.Arrivals):
                self._check_takes_gaps(name)
            setattr(model, name, replacement)
        model.before_replicate([_generator(source.branch(f"<{j}>")) for j in range(model.n_rngs)])
        responses, _ = model.replicate()
        return read(self.output, responses, {**model.factors, **inputs})

    def _check_takes_gaps(self, name: str) -> None:
        if "arrival" not in name or self.model.__name__ in _WITHOUT_GAPS:
            raise rsb.SettingError(
                f"Arrivals give the gaps in one sequence of arrivals, and the {name} of "
                f"{self.model.__name__} draws something else: give it a distribution."
            )

    def _model_with(self, factors: dict[str, Any]) -> Any:
        # SimOpt ignores a factor that it does not know, and runs with the default.
        known = [
            field.alias or name for name, field in self.model.config_class.model_fields.items()
        ]
        check_known(factors, known, f"{self.model.__name__} has no factor")
        try:
            return self.model(factors)
        except ValueError as error:
            raise rsb.SettingError(
                f"{self.model.__name__} refuses the factors {factors}: {error}"
            ) from error


def _generator(source: Source) -> Any:
    # A random state is as good as a numbered stream in a period of 2**191, and much quicker to
    # reach than by jumping ahead. Its parts must be below both moduli, and not all 0.
    state: Any = tuple(word % (mrgm2 - 1) + 1 for word in source.words(6))
    return MRG32k3a(state)


class _Input:
    """A SimOpt input model that draws from a stream, whatever parameters the model passes."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.rng: Any = None

    def set_rng(self, rng: Any) -> None:
        self.rng = rng

    def unset_rng(self) -> None:
        self.rng = None

    def random(self, *args: Any, **kwargs: Any) -> float:
        return self.stream()
