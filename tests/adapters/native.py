"""Run a model under an adapter, and then on its own from the same random numbers."""

import functools
import random

import numpy as np

from rsb_adapters._isolation import borrowed_generators


def adapted_and_native(kind, model, native, **options):
    """Return the adapter's outputs for ``model``, and what ``native()`` gives.

    The global generators start for ``native`` where they stood when the model was called.
    """
    states = []

    @functools.wraps(model, updated=())
    def noting(**keywords):
        states.extend([random.getstate(), np.random.get_state()])  # noqa: NPY002
        return model(**keywords)

    adapted = kind(noting, **options)({}, {}, np.random.default_rng(1))
    with borrowed_generators():
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002
        return adapted, native()
