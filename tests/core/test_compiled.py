import shutil
import subprocess
import sys
from pathlib import Path

import quantail

KERNEL = """\
from quantail.compiled import kernel
{imports}
@kernel
def {name}():
    return {value}
"""


def test_a_cached_kernel_notices_an_upgrade_of_one_that_it_calls(tmp_path):
    package = tmp_path / "quantail"
    package.mkdir()
    (package / "__init__.py").touch()
    for name in ("compiled", "base", "errors"):
        shutil.copy(Path(quantail.__file__).with_name(f"{name}.py"), package)
    imports = "from quantail.inner import inner"
    (package / "outer.py").write_text(KERNEL.format(imports=imports, name="outer", value="inner()"))

    def run_with(value):
        (package / "inner.py").write_text(KERNEL.format(imports="", name="inner", value=value))
        code = "from quantail.outer import outer; print(outer(), len(outer.stats.cache_hits))"
        return subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, text=True
        ).split()

    assert [run_with(value) for value in (1, 1, 22)] == [["1", "0"], ["1", "1"], ["22", "0"]]
