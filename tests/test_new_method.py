"""The architecture page's recipe for a new method, followed in a copy of the package."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import fastpeaks

PAGE = Path(__file__).parents[1] / "docs" / "architecture.md"

USE = """
import numpy as np
import fastpeaks as fp
from fastpeaks._cli import main

energy = 500 + np.arange(200.0) / 2
counts = np.random.default_rng(0).poisson(400, (6, 200))
counts[:, 49:52] += [150, 600, 150]
counts[:, 149:152] += [1000, 4000, 1000]

peaks = fp.detect(counts, energy, "top", gain=1)
assert peaks.channel.tolist() == [50, 150] * 6
np.testing.assert_allclose(peaks.energy, energy[peaks.channel], atol=0.2)

sweep = fp.sweep(counts, energy, "top", gain=1, k=[5, 25, 100], reference=[525, 575])
assert sweep.matched.tolist() == [100, 50, 0]

np.savetxt("in.txt", np.c_[energy, counts.T])
assert main("detect in.txt --gain 1 --method top --k 25 -o peaks.h5".split()) == 0
(peaks,) = fp.load("peaks.h5").values()
assert peaks.channel.tolist() == [150] * 6
assert main("sweep in.txt --gain 1 --method top --k 5 25 -o sweep.h5".split()) == 0
(sweep,) = fp.load("sweep.h5").values()
assert sweep.peaks.tolist() == [2, 1]
"""


def test_a_method_needs_only_its_folder_and_an_entry(tmp_path):
    shutil.copytree(Path(fastpeaks.__file__).parent, tmp_path / "fastpeaks")
    methods = tmp_path / "fastpeaks" / "_methods"
    (methods / "top").mkdir()
    pattern = r"```python\n# (fastpeaks/_methods/top/\S+)\n(.*?)```"
    files = re.findall(pattern, PAGE.read_text(encoding="utf-8"), re.DOTALL)
    assert len(files) == 2
    for path, code in files:
        (tmp_path / path).write_text(code, encoding="utf-8")

    table = (methods / "__init__.py").read_text(encoding="utf-8")
    table = re.sub(r"\n(METHODS: .*{\n)", r'\nfrom .top import Top\n\1    "top": Top,\n', table)
    (methods / "__init__.py").write_text(table, encoding="utf-8")

    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    command = [sys.executable, "-c", USE]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
