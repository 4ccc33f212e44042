import ctypes
import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import extrap
from extrap import _abi

FLAT = np.ones((128, 32))


def test_structs_and_constants_are_the_headers(root):
    facts = [f"EXTRAP_{name} == {value}" for name, value in vars(_abi).items() if type(value) is int]
    for struct in _abi.Band, _abi.Info, _abi.Request, _abi.Result, _abi.Faults:
        name = f"extrap_{struct.__name__.lower()}_t"
        facts.append(f"sizeof({name}) >= {ctypes.sizeof(struct)}")
        for field, kind in struct._fields_:
            facts.append(f"offsetof({name}, {field}) == {getattr(struct, field).offset}")
            facts.append(f"sizeof((({name} *)0)->{field}) == {ctypes.sizeof(kind)}")
    facts += [f"offsetof(extrap_path_t, {field}) == {offset}" for field, (_, offset) in _abi.PATH.fields.items()]
    facts.append(f"sizeof(extrap_path_t) == {_abi.PATH.itemsize}")
    source = "#include <extrap.h>\n" + "".join(f'_Static_assert({fact}, "{fact}");\n' for fact in facts)
    subprocess.run(["gcc", "-I", root / "include", "-fsyntax-only", "-xc", "-"], input=source, text=True, check=True)


def test_the_version_is_the_tools(root):
    output = subprocess.run([root / "bin/extrap", "--version"], capture_output=True, text=True, check=True).stdout
    assert extrap.__version__ in output.split()


def test_errors_have_the_librarys_message(configure):
    with pytest.raises(extrap.Error, match="colums.*columns") as raised:
        extrap.Engine(configure("[array]\ncolums = 4\n"))
    assert raised.value.code == -3
    with pytest.raises(extrap.Error, match="start extrap serve"):
        extrap.attach(f"extrap-python-none-{os.getpid()}")
    with pytest.raises(extrap.InputError, match="null character"):
        extrap.Engine("a\0b")


def test_a_missing_library_is_named():
    script = "import extrap; extrap._abi.SONAME = 'libextrap.so.0'; extrap.Engine()"
    package = os.path.dirname(extrap.__path__[0])
    stderr = subprocess.run([sys.executable, "-c", script], cwd=package, capture_output=True, text=True).stderr
    assert re.search(r"Error: libextrap.so.0: .*LD_LIBRARY_PATH\n$", stderr)


def test_a_sidecar_answers_until_it_stops(root, configure, engine):
    name = f"extrap-python-test-{os.getpid()}"
    config = configure(f'[sidecar]\nname = "{name}"\n')
    with subprocess.Popen([root / "bin/extrap", "serve", "--config", config]) as sidecar:
        try:
            client = None
            while client is None:
                assert sidecar.poll() is None
                try:
                    client = extrap.attach(name)
                except extrap.Error:
                    time.sleep(0.01)
            assert client.info == engine.info
            assert np.array_equal(client.predict(FLAT).downlink, engine.predict(FLAT).downlink)
        finally:
            sidecar.terminate()
    with client, pytest.raises(extrap.Error, match="the sidecar has stopped"):
        client.predict(FLAT)


def test_closing_waits_for_other_threads():
    engine, answered = extrap.Engine(), []

    def predict_until_closed():
        with pytest.raises(extrap.Error, match="closed"):
            while True:
                answered.extend(engine.predict([FLAT] * 4).status)

    with ThreadPoolExecutor(3) as pool:
        calls = [pool.submit(predict_until_closed) for _ in range(3)]
        while len(answered) < 24 and not any(call.done() for call in calls):
            time.sleep(0.001)
        engine.close()
    assert [call.result() for call in calls] == [None] * 3 and set(answered) == {"ok"}
    engine.close()


def test_a_dropped_engine_is_stopped(engine):
    def segments():
        with open("/proc/self/maps") as maps:
            return maps.read().count("memfd:extrap")

    before, other = segments(), extrap.Engine()
    assert segments() > before
    del other
    assert segments() == before


def test_the_manuals_example(root, monkeypatch):
    monkeypatch.chdir(root)
    names = {}
    exec(re.search("```python\n(.*?)```", (root / "docs/python.md").read_text(), re.DOTALL)[1], names)
    assert list(names["hops"].tracked) == [False, True, True, True]
    assert abs(names["hops"].downlink - names["uplink"]).max() < 0.05
