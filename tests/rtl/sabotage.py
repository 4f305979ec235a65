"""Breaks an export on purpose, to show that `verify` notices."""

from archsim.commands.verilog import verify as verifying


def sabotage(monkeypatch, name, old, new):
    """Changes one exported file before it is run."""
    run = verifying.run_bench

    def changed(folder, *arguments):
        (path,) = folder.glob(f"rtl/{name}")
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        return run(folder, *arguments)

    monkeypatch.setattr(verifying, "run_bench", changed)
