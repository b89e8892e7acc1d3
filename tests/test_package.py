import doctest
import subprocess
import sys

from rsb_asktell._study import study

HEAVY = "scipy matplotlib tqdm loky openpyxl rsb_adapters simpy ciw salabim mesa simopt dask ray"


def test_ask_and_tell_import_nothing_heavy(tmp_path):
    script = """
import sys
import rsb_asktell as rsb
scenarios = [rsb.Distribution("exponential", mean=1)]
study = rsb.Study(2, scenarios, rsb.Adaptive(1), seed=1, storage="study.db")
while not study.done:
    for request in study.ask():
        study.tell(request, [rng.normal() for rng in request.rngs()])
str(rsb.load("study.db").result())
print(*sys.modules)
"""
    modules = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert "numpy" in modules.split()
    assert not set(modules.split()) & set(HEAVY.split())


def test_the_loop_in_the_docstring_of_study_runs():
    outcome = doctest.testmod(study)
    assert outcome.attempted > outcome.failed == 0
