"""What is being chosen, and requests for it.

The `Definition` of a study gives labels to the indices that procedures work with.
"""

from rsb_asktell._problem.assessment import (
    check_source,
    define_assessment,
    is_assessment_of,
    same_fits,
    seed_of_assessment,
)
from rsb_asktell._problem.constraints import AtLeast, AtMost, Constraint, Exactly
from rsb_asktell._problem.definition import Definition, define
from rsb_asktell._problem.designs import design_number
from rsb_asktell._problem.differences import Difference, differences
from rsb_asktell._problem.fields import (
    FIXED_FIELDS,
    Field,
    as_field,
    as_text,
    fixed_fields,
    parameters,
)
from rsb_asktell._problem.labels import (
    Json,
    Label,
    decode,
    describe,
    encode,
    fresh,
    identity,
    plain,
    restore,
)
from rsb_asktell._problem.listing import Finder, Listing, OwnScenarios, Place, list_alternatives
from rsb_asktell._problem.question import Costs, Question
from rsb_asktell._problem.real import Real
from rsb_asktell._problem.request import MAX_COUNT, Request, Source, locate, token_of
from rsb_asktell._problem.space import Space, Weights
from rsb_asktell._problem.subclasses import trust
from rsb_asktell._problem.values import (
    INFEASIBLE,
    MAX_MAGNITUDE,
    Numbers,
    Value,
    Values,
    as_floats,
    as_list,
    as_rows,
    as_value,
    as_values,
    infeasible_values,
    is_infeasible,
    read_infeasible,
    type_of,
    write_infeasible,
)

__all__ = [
    "FIXED_FIELDS",
    "INFEASIBLE",
    "MAX_COUNT",
    "MAX_MAGNITUDE",
    "AtLeast",
    "AtMost",
    "Constraint",
    "Costs",
    "Definition",
    "Difference",
    "Exactly",
    "Field",
    "Finder",
    "Json",
    "Label",
    "Listing",
    "Numbers",
    "OwnScenarios",
    "Place",
    "Question",
    "Real",
    "Request",
    "Source",
    "Space",
    "Value",
    "Values",
    "Weights",
    "as_field",
    "as_floats",
    "as_list",
    "as_rows",
    "as_text",
    "as_value",
    "as_values",
    "check_source",
    "decode",
    "define",
    "define_assessment",
    "describe",
    "design_number",
    "differences",
    "encode",
    "fixed_fields",
    "fresh",
    "identity",
    "infeasible_values",
    "is_assessment_of",
    "is_infeasible",
    "list_alternatives",
    "locate",
    "parameters",
    "plain",
    "read_infeasible",
    "restore",
    "same_fits",
    "seed_of_assessment",
    "token_of",
    "trust",
    "type_of",
    "write_infeasible",
]
