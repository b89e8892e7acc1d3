import pytest

import rsb_asktell as rsb


@pytest.fixture
def read(tmp_path):
    def read(content, *args, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        result = rsb.read_column(path, *args, **options)
        if isinstance(result, dict):
            return {name: values.tolist() for name, values in result.items()}
        return result.tolist()

    return read
