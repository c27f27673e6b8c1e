"""That the benchmark runs, and prints every row. Its figures are not tested."""

import h5py
import numpy as np

from bench.speed.__main__ import main
from bench.speed.checkouts import THIS


def test_a_users_file_is_measured_against_another_checkout(tmp_path, capsys):
    energy = np.linspace(290, 280, 101)
    mean = 200 + 900 * np.exp2(-(((energy - 285) / 0.6) ** 2))
    with h5py.File(tmp_path / "own.h5", "w") as file:
        file["counts"] = np.random.default_rng(0).poisson(mean, (30, 101))
        file["binding_energy"] = energy
    chart = tmp_path / "speed.png"
    main(
        [*map(str, ["--file", tmp_path / "own.h5", "--against", THIS, "--rounds", 1, "-o", chart])]
    )

    lines = [line.split(" | ") for line in capsys.readouterr().out.splitlines() if " | " in line]
    rows = {label.strip("| "): cells for label, *cells in lines}
    assert rows["Blocked SciPy"][1] == "1.00x"
    for label in ("`multiscale`", "`bgd`", "`lines`", "`fit`", "`lines`, from the file"):
        assert [cell.strip(" |")[-1] for cell in rows[label][1:]] == ["x"] * 3
    assert chart.stat().st_size
