"""What is being chosen, and requests for it.

The `Definition` of a study gives labels to the indices that procedures work with.
"""

from rsb_asktell._problem.definition import Definition, OwnScenarios, define
from rsb_asktell._problem.differences import Difference, differences
from rsb_asktell._problem.fields import (
    FIXED_FIELDS,
    Field,
    as_field,
    as_text,
    fixed_fields,
    parameters,
)
from rsb_asktell._problem.labels import Json, Label, decode, describe, encode, fresh, identity
from rsb_asktell._problem.request import MAX_COUNT, Request, Source, locate

__all__ = [
    "FIXED_FIELDS",
    "MAX_COUNT",
    "Definition",
    "Difference",
    "Field",
    "Json",
    "Label",
    "OwnScenarios",
    "Request",
    "Source",
    "as_field",
    "as_text",
    "decode",
    "define",
    "describe",
    "differences",
    "encode",
    "fixed_fields",
    "fresh",
    "identity",
    "locate",
    "parameters",
]
