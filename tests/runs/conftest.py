import pytest
from click.testing import CliRunner

from hhosolve.cli import commands


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """`hhosolve` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
