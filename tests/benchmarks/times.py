"""How long `read_times` takes for a log of a million rows."""

import datetime as dt
import tempfile
import time
from pathlib import Path

import numpy as np

import rsb_asktell as rsb
from tests.benchmarks._common import header, is_quick, row

FORMS = {
    "2024-02-13 09:05:07": ("when", "%Y-%m-%d %H:%M:%S"),
    "2024-02-13T09:05:07.250000+01:00": ("when", "%Y-%m-%dT%H:%M:%S.%f+01:00"),
    "2/13/24 9:05 AM, beside an id and a type": ("id,when,type", "17,%m/%d/%y %I:%M %p,IN"),
    "13.02.2024 and 09:05:07, in two columns": ("date;time", "%d.%m.%Y;%H:%M:%S"),
}


def main():
    count = 1000 if is_quick(__doc__) else 1_000_000
    seconds = np.sort(np.random.default_rng(1).uniform(0, 365 * 86_400, count))
    moments = [dt.datetime(2024, 1, 1) + dt.timedelta(seconds=x) for x in seconds.tolist()]
    expected = np.array(moments, "datetime64[m]")
    header("Form", f"CPU seconds for {count:,} rows")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for title, (names, form) in FORMS.items():
            path.write_text("\n".join([names, *(moment.strftime(form) for moment in moments)]))
            start = time.process_time()
            times = rsb.read_times(path)
            taken = time.process_time() - start
            assert np.array_equal(times.astype("datetime64[m]"), expected)
            row(title, f"{taken:.1f}")


if __name__ == "__main__":
    main()
