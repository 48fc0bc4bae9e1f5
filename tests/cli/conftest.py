import sys

import pytest

from gpucoarsen.cli import main

TRIANGLES = "6 7\n2 3\n1 3\n1 2 4\n3 5 6\n4 6\n4 5\n"


@pytest.fixture
def run(monkeypatch, capsys, tmp_path, write):
    write(TRIANGLES, "g.graph")
    monkeypatch.chdir(tmp_path)

    def invoke(line, code=0):
        monkeypatch.setattr(sys, "argv", ["gpucoarsen", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        output = capsys.readouterr()
        assert code in (None, stop.value.code), output.err  # None takes success or failure
        return output

    return invoke
