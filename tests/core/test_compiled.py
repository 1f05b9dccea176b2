import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import quantail

KERNEL = """\
from quantail.compiled import kernel
{imports}
@kernel
def {name}():
    return {value}
"""


@pytest.fixture
def package(tmp_path):
    """A small copy of the core, whose kernels are the test's own."""
    package = tmp_path / "quantail"
    package.mkdir()
    (package / "__init__.py").touch()
    for name in ("compiled", "base", "errors"):
        shutil.copy(Path(quantail.__file__).with_name(f"{name}.py"), package)
    return package


def test_kernels_run_where_no_cache_can_be_written(package, tmp_path):
    (package / "inner.py").write_text(KERNEL.format(imports="", name="inner", value=7))
    (blocked := package / "__pycache__").touch()  # a file, so that not even root can write in it
    done = subprocess.run(
        [sys.executable, "-c", "from quantail.inner import inner; print(inner())"],
        env={"HOME": str(blocked)},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert (done.stdout, "Set NUMBA_CACHE_DIR" in done.stderr) == ("7\n", True)


def test_a_cached_kernel_notices_an_upgrade_of_one_that_it_calls(package, tmp_path):
    imports = "from quantail.inner import inner"
    (package / "outer.py").write_text(KERNEL.format(imports=imports, name="outer", value="inner()"))

    def run_with(value):
        (package / "inner.py").write_text(KERNEL.format(imports="", name="inner", value=value))
        code = "from quantail.outer import outer; print(outer(), len(outer.stats.cache_hits))"
        return subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, text=True
        ).split()

    assert [run_with(value) for value in (1, 1, 22)] == [["1", "0"], ["1", "1"], ["22", "0"]]
