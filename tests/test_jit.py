import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tagmill
from tagmill import jit

CALL = "from tagmill.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"
OUTER = "from tagmill.inner import inner\nfrom tagmill.jit import leaf\n\n@leaf\ndef outer():\n    return inner()\n"
INNER = "from tagmill.jit import inline\n\n@inline\ndef inner():\n    return {}\n"


@pytest.fixture
def value_and_hits(tmp_path):
    package = tmp_path / "tagmill"
    package.mkdir()
    for name in ("jit.py", "progress.py"):
        shutil.copy(Path(tagmill.__file__).with_name(name), package)
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(OUTER)
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def call(value, before="", **more):
        (package / "inner.py").write_text(INNER.format(value))
        command = [sys.executable, "-B", "-c", f"{before}\n{CALL}"]
        return subprocess.check_output(command, env=environment | more, text=True).split()

    return call


@pytest.mark.skipif(not jit.runs_portable_code(), reason="needs an x86-64-v3 or a 64-bit Arm processor")
def test_installed_kernels_serve_a_new_machine_and_anything_else_is_compiled_aloud(value_and_hits, tmp_path):
    value_and_hits(1, NUMBA_CACHE_DIR=str(tmp_path / "share"), NUMBA_CPU_NAME=jit.PORTABLE_CPU, NUMBA_CPU_FEATURES="")
    before = f"import logging, sys; sys.prefix = '{tmp_path}'; logging.basicConfig(stream=sys.stdout, level='INFO')"
    assert value_and_hits(1, before) == ["1", "1"]
    said = value_and_hits(2, before)
    assert said[-2:] == ["2", "0"] and said[0].endswith("Compiling")


def test_on_arm_the_installed_kernels_are_those_for_a_generic_processor(value_and_hits, tmp_path):
    """LLVM has a generic processor for every architecture, so any machine can stand in for Arm."""
    value_and_hits(1, NUMBA_CACHE_DIR=str(tmp_path / "share"), NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")
    before = f"import numba, platform, sys; sys.prefix = '{tmp_path}'; platform.machine = lambda: "
    assert value_and_hits(1, f"{before} 'aarch64'") == ["1", "1"]
    assert value_and_hits(1, f"{before} 'x86_64'") == ["1", "0"]


def test_an_edit_to_an_imported_module_is_compiled_again(value_and_hits):
    assert [value_and_hits(value) for value in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
