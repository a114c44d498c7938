from contextlib import contextmanager

from abm.cli import terminal


def test_each_bar_ends_full_though_work_was_resumed(monkeypatch):
    bars = []

    @contextmanager
    def bar(total, unit):
        bars.append((total, steps := []))
        yield steps.append

    monkeypatch.setattr(terminal, "progress_bar", bar)
    with terminal.progress_in_rounds() as progress:
        for done, planned in [(30, 100), (100, 100), (120, 150), (150, 150)]:
            progress(done, planned)
    assert [(total, sum(steps)) for total, steps in bars] == [(100, 100), (50, 50)]
