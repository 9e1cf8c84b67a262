import ast
import subprocess
import symtable
import sys
import textwrap

import pytest

from host_sim.board.image.build import compile_packages
from host_sim.compiler.backends import use_kernels
from host_sim.compiler.graph import full_name
from host_sim.compiler.self_test import self_test_source
from host_sim.compiler.tracer import PACKAGES, ROOT, find_kernels
from host_sim.errors import CheckFailed, InputError
from tests.host_sim.compiler import samples

CRAFT = {
    "__init__": "",
    "registry": "NAMES = []",
    "fields": '''
        """A docstring."""
        from hal.kernel import Layout
        from craft.registry import NAMES

        def declare(name):
            NAMES.append(name)
            return len(NAMES) - 1

        FIRST = declare("first")
        SECOND = declare("second")
        STATE = Layout()
        PLACE = STATE.field(3)
        SPEED = STATE.field(2)
        SCRATCH = Layout()
        SPARE = SCRATCH.field(4)
        LOW, HIGH = -2, 1 << 30
        COUNT = 0
        TUNED = 1
        FOR_SCRIPTS = 7

        def bump():
            global COUNT
            COUNT += 1
    ''',
    "plugin": "from craft.registry import NAMES\nNAMES.append('plugin')\nKEY = 4",
    "helpers": "GAIN = 2.5\ndef amplify(x):\n    return GAIN * x",
    "main": '''
        from hal.kernel import Floats, floats, kernel
        from craft import fields
        from craft.fields import LOW, SPEED, STATE
        from .helpers import amplify
        from craft.plugin import KEY
        from craft.registry import NAMES
        from schedule import ROWS

        TYPE_CHECKING = False
        if TYPE_CHECKING:
            from typing import Any

        @kernel
        def step(state: Floats) -> None:
            state[SPEED] = amplify(state[0] + 1.0)

        def shadow(KEY: "Any") -> int:
            """Another docstring."""
            return KEY

        def swap(a, b):
            a, b = b, a

        def fail():
            raise ValueError(
                "here"
            )

        def report():
            state: Floats = floats(STATE.size)
            step(state)
            fields.bump()
            fields.TUNED = 5
            numbers = LOW**2, fields.SECOND, fields.HIGH, fields.COUNT, fields.TUNED
            return list(state), numbers, shadow(9), KEY, NAMES, ROWS
    ''',
}
GENERATED = {"schedule": "ROWS = 3\nUNUSED = 1.5"}


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("source")
    (root / "craft").mkdir()
    (root / "hal").mkdir()
    for name in ("__init__.py", "kernel.py"):
        (root / "hal" / name).write_bytes((ROOT / "hal" / name).read_bytes())
    for name, source in CRAFT.items():
        (root / "craft" / f"{name}.py").write_text(textwrap.dedent(source))
    (root / "schedule.py").write_text(GENERATED["schedule"])
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(root)
        yield root
    sys.modules.pop("schedule", None)


def build(root, folder, arch):
    return compile_packages(
        folder, arch, ["craft.main"], GENERATED, ["craft.fields.FOR_SCRIPTS"], root=root
    )


def run(interpreter, folder, script):
    done = subprocess.run([interpreter, "-c", script], cwd=folder, capture_output=True, text=True)
    return (done.stdout + done.stderr).strip()


def test_a_plain_build_does_what_its_source_does(root, tmp_path, micropython):
    build(root, tmp_path, None)
    script = "from craft import main, fields; print(main.report(), fields.FOR_SCRIPTS)"
    expected = (
        "([0.0, 0.0, 0.0, 2.5, 0.0], (4, 1, 1073741824, 1, 5), 9, 4,"
        " ['first', 'second', 'plugin'], 3) 7"
    )
    assert run(micropython, tmp_path, script) == run(micropython, root, script) == expected


def test_tracebacks_point_into_the_source(root, tmp_path, micropython):
    build(root, tmp_path, None)
    line = CRAFT["main"].splitlines().index("            raise ValueError(") + 1
    traceback = run(micropython, tmp_path, "import craft.main as m; m.fail()")
    assert f'"craft/main.py", line {line},' in traceback


def test_a_swap_still_allocates_nothing(root, tmp_path, micropython):
    build(root, tmp_path, None)
    script = "import micropython as mp, craft.main as m; mp.heap_lock(); m.swap(1, 2); print(0)"
    assert run(micropython, tmp_path, script) == "0"


def test_what_only_kernels_and_readers_need_is_gone(root, tmp_path):
    built = build(root, tmp_path, "armv7emdp")
    assert "craft.helpers" not in built.files
    assert "schedule" not in built.files
    assert built.files["craft.main"] == tmp_path / "craft" / "main.mpy"
    assert [kernel.__name__ for kernel in built.kernels] == ["step"]
    text = "".join(built.sources.values())
    assert "asm_thumb" in text
    for word in ("docstring", "typing", "amplify", "SPEED", "SCRATCH", "SECOND", "clamp", "UNUSED"):
        assert word not in text


def globals_read(table):
    yield from (x.get_name() for x in table.get_symbols() if x.is_global() and x.is_referenced())
    for child in table.get_children():
        yield from globals_read(child)


def defined(source):
    symbols = symtable.symtable(source, "module", "exec").get_symbols()
    return {x.get_name() for x in symbols if x.is_assigned() or x.is_imported()}


def test_shaking_the_real_firmware_leaves_no_name_undefined(tmp_path):
    originals = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text()
        for package in PACKAGES
        for path in (ROOT / package).rglob("[a-z]*.py")
    }
    text = "".join(originals.values())
    entries = [name for name in originals if f"from {name} import" not in text]
    sources = compile_packages(tmp_path, "armv7emsp+fpv5", entries).sources
    for name, source in sources.items():
        dropped = defined(originals.get(name, "")) - defined(source)
        assert not dropped & set(globals_read(symtable.symtable(source, name, "exec"))), name
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.module in originals:
                assert {alias.name for alias in node.names} <= defined(sources[node.module]), name


def test_a_module_imported_for_a_constant_still_acts(root, tmp_path, micropython):
    entry = "from craft.plugin import KEY\nfrom craft.registry import NAMES\nprint(KEY, NAMES)"
    compile_packages(tmp_path, None, ["craft.entry"], {"craft.entry": entry}, root=root)
    assert run(micropython, tmp_path, "import craft.entry") == "4 ['plugin']"


@pytest.mark.parametrize(
    ("source", "keep", "cause"),
    [
        ("import host_sim.errors", [], "entry.py:1: a board cannot import host_sim.errors"),
        ("\nfrom hal.absent import x", [], "entry.py:2: there is no module hal.absent"),
        ("x = (", [], "entry.py:1: '\\(' was never closed"),
        ("match 1:\n    case 1: pass", [], "entry.py: mpy-cross failed: .* line 1"),
        ("", ["hal.kernel.absent"], "there is no absent to keep in hal/kernel.py"),
        ("", ["hal.absent.x"], "there is no module hal.absent"),
    ],
)
def test_a_failed_build_says_why_and_writes_nothing(tmp_path, source, keep, cause):
    with pytest.raises(CheckFailed, match=cause):
        compile_packages(tmp_path, None, ["entry"], {"entry": source}, keep)
    assert not list(tmp_path.iterdir())


def test_an_arch_without_an_fpu_is_refused(tmp_path):
    with pytest.raises(InputError, match="not for armv6m"):
        compile_packages(tmp_path, "armv6m", [])


def test_the_self_test_passes_on_micropython_and_notices_a_wrong_kernel(tmp_path, micropython):
    compile_packages(tmp_path, None, [], keep=map(full_name, find_kernels() + samples.KERNELS))
    script = f"""
import kernel_test, {samples.__name__} as samples
print(kernel_test.run())
right = samples.angles
def wrong(x, out):
    right(x, out)
    out[1] += 0.02
samples.angles = wrong
print(kernel_test.run())
"""
    assert run(micropython, tmp_path, script).split() == ["None", "angles"]


def test_the_self_test_passes_machine_code_and_notices_one_bit(monkeypatch):
    module = {}
    # Apart, since other tests have compiled each of these sets.
    for kernels in (find_kernels(), samples.KERNELS):
        exec(self_test_source(kernels, exact=True), module)
        with use_kernels("thumb", kernels):
            assert module["run"]() is None
    with use_kernels("thumb", samples.KERNELS), monkeypatch.context() as patch:
        right = samples.update

        def wrong(covariance, row, state):
            right(covariance, row, state)
            memoryview(covariance).cast("B")[400] ^= 1

        patch.setattr(samples, "update", wrong)
        assert module["run"]() == "update"
