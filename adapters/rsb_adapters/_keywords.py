"""From an alternative and a scenario to the keyword arguments of a model."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import starmap
from typing import Any

import rsb_asktell as rsb
from rsb_adapters._streams import Input, Source, as_input
from rsb_asktell._checks import did_you_mean

Names = str | tuple[str, ...] | None


def keywords_of(role: str, label: Any, names: Names) -> dict[str, Any]:
    """Return the keywords that an alternative or a scenario stands for."""
    if isinstance(names, str):
        return {names: label}
    if names is None:
        if isinstance(label, Mapping):
            return dict(label)
        if is_named_tuple(label):
            return dict(label._asdict())
        raise rsb.SettingError(
            f"The {role} {label!r} is not a dict of the model's keywords, so say which keyword "
            f'takes it: Simulator(..., {role}="name").'
        )
    if not isinstance(label, tuple | list) or len(label) != len(names):
        raise rsb.SettingError(
            f"{role}={names!r} needs each {role} to be a tuple of {len(names)}, not {label!r}."
        )
    return dict(zip(names, label, strict=True))


def merge(**parts: Mapping[str, Any]) -> dict[str, Any]:
    """Join the keywords of several parts, refusing any that two of them set."""
    setters: dict[str, str] = {}
    for part, keywords in parts.items():
        for name in keywords:
            if setters.setdefault(name, part) != part:
                raise rsb.SettingError(
                    f"{name!r} is set by both {setters[name]} and {part}: remove it from one."
                )
    return {name: parts[part][name] for name, part in setters.items()}


def with_inputs(
    value: Any, source: Source, make: Callable[[Input, Source], Any], *, label: bool
) -> Any:
    """Return ``value`` with each `Input` in it replaced by what ``make`` makes of it.

    Dicts and lists are rebuilt, so a model that changes them cannot affect the next replication.
    Named tuples are looked into only in a ``label``: in ``fixed`` they are the model's own objects.
    """

    def within(key: object, item: Any) -> Any:
        return with_inputs(item, source.branch(key), make, label=label)

    if type(value) in (int, float, str):
        return value
    if type(value) is dict:
        return {key: within(key, item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(starmap(within, enumerate(value)))
    if label and is_named_tuple(value):
        return value._make(starmap(within, enumerate(value)))
    if isinstance(value, Input) or is_frozen(value):
        return make(as_input(value), source)
    return value


def is_named_tuple(value: object) -> bool:
    """Return whether ``value`` is a tuple with fields."""
    return isinstance(value, tuple) and hasattr(value, "_fields")


def is_frozen(value: object) -> bool:
    """Return whether ``value`` is a frozen SciPy distribution."""
    return hasattr(value, "dist") and hasattr(value, "ppf")


def check_not_async(function: object) -> None:
    """Refuse a function that was defined with ``async def``."""
    if inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function):
        raise _asynchronous(model_name(function))


def check_not_awaitable(value: Any) -> None:
    """Refuse what an ``async def`` function has returned, which is a call that never ran."""
    if inspect.iscoroutine(value):
        value.close()  # Or Python would warn that it was never awaited.
    elif not inspect.isasyncgen(value):
        return
    raise _asynchronous(model_name(value))


def _asynchronous(name: str) -> rsb.SettingError:
    return rsb.SettingError(
        f"{name} is defined with 'async def', so calling it runs nothing. Define it with 'def', "
        "or call it from a plain function with asyncio.run(...)."
    )


def parameters_of(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """Return the parameters of a function or class. Some built-in ones don't tell."""
    try:
        return inspect.signature(function).parameters
    except ValueError:
        return {}


def check_call(model: Callable[..., Any], keywords: Collection[str]) -> None:
    """Refuse keywords that the model does not take, and name those it needs but lacks."""
    parameters = parameters_of(model).values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        check_known(keywords, [p.name for p in named], f"{model_name(model)} has no parameter")
    for parameter in named:
        if parameter.default is parameter.empty and parameter.name not in keywords:
            raise rsb.SettingError(
                f"{model_name(model)} needs {parameter.name!r}, which nothing sets: name it in "
                "alternative= or scenario=, or give it a value in fixed=."
            )


def check_known(names: Iterable[str], known: Collection[str], opening: str) -> None:
    """Refuse the first of ``names`` that is not ``known``."""
    for name in names:
        if name not in known:
            raise unknown_name(name, known, opening)


def unknown_name(name: object, known: Collection[object], opening: str) -> rsb.SettingError:
    """Return the error for a wrong name, with the likeliest right one."""
    guess, listed = did_you_mean(name, known), ", ".join(map(str, known)) or "none"
    return rsb.SettingError(f"{opening} {name!r}.{guess} The choices are: {listed}.")


def model_name(model: object) -> str:
    """Return what to call a model in a message."""
    return getattr(model, "__name__", "The model")
