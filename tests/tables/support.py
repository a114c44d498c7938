"""Run `steelhead estimate` on files, and read what it prints."""

import csv
import io
import shlex
import shutil
from pathlib import Path

FORMATS = Path(__file__).with_name("formats")


def case(name):
    """Copy an invented set of files into the current folder."""
    shutil.copytree(FORMATS / name, ".", dirs_exist_ok=True)


def save(**tables):
    for name, text in tables.items():
        Path(f"{name}.csv").write_text(text, encoding="utf-8")


def estimate(steelhead, command):
    """Return the rows printed, and the notes."""
    done = steelhead("estimate", *shlex.split(command), "--format", "csv")
    assert done.returncode == 0, done.stderr
    return list(csv.DictReader(io.StringIO(done.stdout))), done.stderr


def refusal(steelhead, command):
    done = steelhead("estimate", *shlex.split(command))
    assert done.returncode == 2, done.stdout
    return done.stderr
