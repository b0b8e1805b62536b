import pytest

from hhosolve.deck import load_deck
from hhosolve.errors import InputError


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Save text or bytes as case.yaml in the working directory, and load it."""
    monkeypatch.chdir(tmp_path)

    def load(content, *settings):
        (tmp_path / "case.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_deck("case.yaml", settings)

    return load


@pytest.fixture
def refusal(load):
    """The lines of the error that loading gives."""

    def refusal(content, *settings):
        with pytest.raises(InputError) as caught:
            load(content, *settings)
        return str(caught.value).splitlines()

    return refusal
