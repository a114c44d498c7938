import csv
import io
import shlex
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from abm.programmes import PROGRAMMES


@pytest.fixture
def estimate(tmp_path):
    """Run a command on a file, or on the text of one, and return its columns and its messages."""
    app = typer.Typer()
    for command in (command for programme in PROGRAMMES for command in programme.commands):
        app.command()(command)

    def run(command, sheet):
        path = sheet if isinstance(sheet, Path) else tmp_path / "sheet.csv"
        if path is not sheet:
            path.write_text(sheet, encoding="utf-8")
        arguments = [*shlex.split(command), str(path), "--format", "csv"]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        header, *rows = csv.reader(io.StringIO(result.stdout))
        return dict(zip(header, map(list, zip(*rows, strict=True)), strict=True)), result.stderr

    return run
