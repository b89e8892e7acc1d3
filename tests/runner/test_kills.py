import os

import pytest

from tests.runner.killing import kill_repeatedly


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.parametrize("procedure", ["adaptive", "constrained"])
def test_a_killed_study_loses_nothing_and_ends_as_an_undisturbed_one(tmp_path, procedure):
    tally = kill_repeatedly(tmp_path, kills=4, procedures=[procedure])
    assert tally["kills"] == 4
    assert tally["values acknowledged"] > 0
    assert tally["values lost"] == tally["different outcomes"] == 0
