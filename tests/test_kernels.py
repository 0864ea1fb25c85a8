"""What keeps compiled kernels right from one run to the next.

numba's cache notices changes only in a kernel's own file, so a kernel may use nothing from another of ours.
"""

import ast

import numpy as np
import pytest

from dslnet.dsm import waterfill
from tests.helpers import ROOT


def names_in(node, context=ast.Load):
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name) and isinstance(each.ctx, context)}


def borrowed_by_kernels(source):
    """(kernel, name) for each global of a kernel that comes from another file, itself or through a constant."""
    module = ast.parse(source)
    borrowed = set()
    for node in module.body:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("dslnet"):
            borrowed |= {alias.asname or alias.name for alias in node.names}
        elif isinstance(node, ast.Import):
            borrowed |= {alias.asname or "dslnet" for alias in node.names if alias.name.startswith("dslnet")}
        elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value and names_in(node.value) & borrowed:
            borrowed |= names_in(node, ast.Store)
    found = set()
    for node in ast.walk(module):
        if isinstance(node, ast.FunctionDef) and any("kernel" in ast.unparse(each) for each in node.decorator_list):
            own = names_in(node, ast.Store) | {argument.arg for argument in node.args.args}
            used = set().union(*map(names_in, [*node.body, *node.args.defaults]))
            found |= {(node.name, name) for name in (used - own) & borrowed}
    return found


def test_no_kernel_uses_a_constant_or_function_of_another_file():
    found = {path: borrowed_by_kernels(path.read_text("utf-8")) for path in (ROOT / "dslnet").rglob("*.py")}
    assert {path: uses for path, uses in found.items() if uses} == {}


@pytest.mark.parametrize(
    ("head", "use", "name"),
    [
        ("from dslnet.a import LIMIT", "LIMIT", "LIMIT"),
        ("from dslnet.a import step as leap", "leap(x)", "leap"),
        ("from dslnet import a", "a.LIMIT", "a"),
        ("import dslnet.a", "dslnet.a.LIMIT", "dslnet"),
        ("from dslnet.a import LIMIT\n_HALF = LIMIT / 2", "_HALF", "_HALF"),
    ],
)
def test_each_way_of_borrowing_is_found(head, use, name):
    assert borrowed_by_kernels(f"{head}\n@kernel\ndef f(x):\n    return {use}") == {("f", name)}


def test_a_sum_does_not_depend_on_where_its_arrays_lie():
    for tones in range(2, 80):
        memory = np.random.default_rng(tones).random(2000)
        beside, apart = memory[tones : 2 * tones], memory[-tones:]
        for held_w in (beside, apart):
            waterfill.hold(memory[:tones], np.ones(tones), 0.1, held_w)
        assert beside.tolist() == apart.tolist(), tones
