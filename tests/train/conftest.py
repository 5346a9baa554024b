import pytest

from train.cli import main


@pytest.fixture
def femto(capfd, tmp_path, monkeypatch):
    """Runs the command in a scratch folder, and returns its standard output (or error)."""
    monkeypatch.chdir(tmp_path)

    def run(command, *more, status=0):
        capfd.readouterr()
        returned = main([*command.split(), *map(str, more)])
        out, err = capfd.readouterr()
        assert returned == status, err
        return err if status else out

    return run
