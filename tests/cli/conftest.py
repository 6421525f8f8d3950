import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest

from skforecasters.cli._main import main

INPUTS = Path(__file__).parent / "inputs"


@pytest.fixture
def forecast(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder; names in ``inputs`` mean those files."""
    monkeypatch.chdir(tmp_path)

    def forecast(line, status=0):
        words = [
            str(INPUTS / w) if (INPUTS / w).is_file() else w for w in shlex.split(line)
        ]
        if "--load" not in words and "--model" not in words:
            words += ["--model", "naive", "--horizon", "1"]
        found = main(["forecast", *words, "--out", "out"])
        out, err = capsys.readouterr()
        assert found == status, err
        return SimpleNamespace(out=out, err=err)

    return forecast
