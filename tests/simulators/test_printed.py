import io
import json
import math

import numpy as np
import pytest

from rsb_asktell._simulators.printed import last_line, read_output


@pytest.mark.parametrize(
    "line",
    [
        '{"wait": 0.25, "cost": 31}',
        '[{"wait": 0.25, "cost": 31}]',
        '{"wait": [0.25], "cost": [31]}',
        r'[1] "{\"wait\": 0.25, \"cost\": 31}"',
        "wait=0.25 cost=31",
        "wait = .25,  cost = 3.1E1",
        "wait=+0.25;cost=31;",
        "wait=0.25\tcost=31",
        '[1] "wait=0.25 cost=31"',
    ],
)
def test_named_numbers(line):
    assert read_output(line) == {"wait": 0.25, "cost": 31}


@pytest.mark.parametrize(
    "line",
    [
        *(f"a=1 b={word}" for word in ("NaN", "nan", "-nan", "-nan(ind)", "NA", "null", "None")),
        *(f'{{"a": true, "b": {word}}}' for word in ("NaN", "null", '"NA"')),
    ],
)
def test_an_output_may_be_missing(line):
    np.testing.assert_equal(read_output(line), {"a": 1, "b": math.nan})


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("wait=1,5", "must be one finite number"),
        ("cost=1,234 wait=2", "must be one finite number"),
        ("cost=1 234", "must be one finite number"),
        ("finished with seed=5", "must be one finite number"),
        ("wait= cost=3", "must be one finite number"),
        ("{}", "must be one finite number"),
        ("[1, 2]", "must be one finite number"),
        ("inf", "must be one finite number"),
        ("wait=12min", "'wait' is not one number"),
        ("wait=1_0", "'wait' is not one number"),
        ('{"wait": [1, 2]}', "'wait' is not one number"),
        ('{"wait": {"mean": 1}}', "'wait' is not one number"),
        ("wait=1 wait=2", "'wait' 2 times"),
        ('{"wait": 1, "wait": 2}', "'wait' 2 times"),
        ("{'wait': 1}", "not JSON"),
        ("}", "must be one finite number"),
    ],
)
def test_what_could_be_misread_is_refused(line, reason):
    with pytest.raises(ValueError, match=reason):
        read_output(line)


@pytest.mark.parametrize("before", ["", "log\n", "x" * 10**5 + "\r\n"])
@pytest.mark.parametrize("after", ["", "\r\n", "\n" * 10**4])
def test_a_long_line_is_read_whole(before, after):
    outputs = {f"wait_{number}": number / 7 for number in range(3000)}
    for line in (json.dumps(outputs), " ".join(f"{k}={v}" for k, v in outputs.items())):
        assert read_output(last_line(io.BytesIO((before + line + after).encode()))) == outputs
