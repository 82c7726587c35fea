import importlib
import sys

from made_up import write

from mortgage_risk.arrays import compiling

LOOP = """from mortgage_risk.arrays.compiling import compiled
from its_step import step

@compiled
def loop(number):
    return step(number)
"""
STEP = """from numba.extending import register_jitable

@register_jitable
def step(number):
    return number + {}
"""


def test_kept_code_is_used_until_an_inlined_step_changes(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(write(tmp_path / "its_loop.py", LOOP).parent)

    def result_and_cache_hits(added):
        write(tmp_path / "its_step.py", STEP.format(added))
        importlib.invalidate_caches()
        compiling._version_of.cache_clear()  # as in a new process
        loop = importlib.import_module("its_loop").loop
        result = loop(1)
        del sys.modules["its_loop"], sys.modules["its_step"]
        return result, loop.stats.cache_hits.total()

    assert [result_and_cache_hits(added) for added in (1, 1, 20)] == [(2, 0), (2, 1), (21, 0)]
