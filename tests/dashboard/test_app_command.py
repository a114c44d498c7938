import socket

import pytest

from abm.dashboard.server import listen


@pytest.fixture
def installed(monkeypatch):
    monkeypatch.setattr("importlib.metadata.distributions", lambda name: [name])


def test_without_the_extra_it_says_how_to_install_it(steelhead, monkeypatch):
    monkeypatch.setattr("importlib.metadata.distributions", lambda name: [])
    result = steelhead("app")
    assert result.returncode == 2
    assert 'pip install ".[app]"' in result.stderr


def test_a_port_in_use_is_refused(steelhead, installed):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = steelhead("app", "--port", port, "--no-browser")
    assert result.returncode == 2
    assert f"--port {port}: it is in use" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--port", "70000"], "from 1 to 65535"),
        (["--seed", "-1"], "seed"),
        (["skeena-tye"], "skeena-tyee"),
        (["--set", "fish.speed.cv=-1"], "fish.speed.cv"),
    ],
)
def test_bad_input_is_explained(steelhead, installed, arguments, message):
    result = steelhead("app", "--no-browser", *arguments)
    assert result.returncode == 2
    assert message in result.stderr


def test_it_listens_on_loopback_only():
    with listen(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"
