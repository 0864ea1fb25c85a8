import pickle
import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster

import dslnet
from dslnet.arrays import reuse_large_arrays
from dslnet.plant.network import Network
from dslnet.study.run.command import _run_batch
from dslnet.workers.pickling import TaskPickler, open_and_attempt
from tests.helpers import pair

SHORT = pair(duration="2 min")
LOCAL = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Of a scheduler with one worker, which has four threads."""
    folder = str(tmp_path_factory.mktemp("dask"))
    with LocalCluster(n_workers=1, threads_per_worker=4, local_directory=folder, **LOCAL) as cluster:
        yield cluster.scheduler_address


def errors(result):
    return {row["modems.algorithm"]: row["error"] for row in result.results.to_pylist()}


def test_an_algorithm_that_a_worker_cannot_import_fails_only_its_own_runs(address, monkeypatch, tmp_path):
    Path("mine.py").write_text("import dslnet\nclass Mine(dslnet.Algorithm):\n update = lambda s, n: s.line.flat_w()")
    monkeypatch.syspath_prepend(tmp_path)
    dslnet.register_algorithm("mine", __import__("mine").Mine)
    found = errors(dslnet.sweep(SHORT, {"modems.algorithm": ["mine", "iwf"]}, scheduler=address))
    del sys.modules["mine"]
    assert found["iwf"] is None
    assert "cannot load algorithm 'mine' (No module named 'mine')" in found["mine"]


def test_an_algorithm_that_cannot_be_pickled_matters_only_if_it_is_used(address):
    class Locked(dslnet.Algorithm):
        lock = threading.Lock()

    dslnet.register_algorithm("locked", Locked)
    assert dslnet.sweep(SHORT, seeds=2, scheduler=address).summary["failed"] == []
    with pytest.raises(dslnet.InputError, match="'locked' cannot be sent to a worker"):
        dslnet.sweep(SHORT, {"modems.algorithm": ["locked"]}, 2, workers=2)


def test_each_run_on_a_worker_with_threads_brings_back_its_warnings(address):
    class Worried(dslnet.Algorithm):
        def update(self, noise_w):
            warnings.warn(f"weight {self.line.weight:g}", RuntimeWarning, stacklevel=1)
            return self.line.flat_w()

    dslnet.register_algorithm("worried", Worried)
    for where in ({"scheduler": address}, {"scheduler": address}, {"workers": 1}):
        with pytest.warns(RuntimeWarning) as caught:
            dslnet.sweep(pair({"algorithm": "worried"}), {"modems.weight": list(range(8))}, **where)
        assert {str(each.message) for each in caught} >= {f"weight {number}" for number in range(8)}


def test_a_worker_with_another_dslnet_is_refused(address):
    def pretend(version):
        __import__("dslnet").__version__ = version

    with Client(address, set_as_default=False) as client:
        client.run(pretend, "0.0.9")
        try:
            with pytest.raises(dslnet.InputError, match=r"worker tcp://127.0.0.1:\d+ has 0.0.9"):
                dslnet.sweep(SHORT, scheduler=address)
        finally:
            client.run(pretend, dslnet.__version__)


def test_a_scheduler_with_no_workers_says_so_and_a_lost_one_ends_the_job(tmp_path, monkeypatch):
    monkeypatch.setattr("dslnet.workers.dask_cluster._CONNECT_TIMEOUT_S", 1)
    said = []

    def close_on_warning(message, *_):
        if "has no workers" in str(message):
            said.append(message)
            threading.Timer(0.3, cluster.close).start()

    with LocalCluster(n_workers=0, local_directory=str(tmp_path), **LOCAL) as cluster, warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = close_on_warning
        with pytest.raises(dslnet.RunError, match="lost the Dask scheduler"):
            dslnet.sweep(SHORT, scheduler=cluster.scheduler_address)
    assert len(said) == 1


def test_a_measured_channel_is_in_the_cargo_and_in_no_pickled():
    gain = np.random.default_rng(1).uniform(1e-9, 1e-6, (223, 12, 12))
    np.savez("c.npz", gain=gain, frequency_hz=np.arange(33, 256) * 4312.5)
    scenario = dslnet.load({"topology": {"channel": "c.npz"}})
    pickler = TaskPickler(scenario.files)
    pickled = pickler.pack(lambda sent: len(sent.topology.channel.content), scenario)
    assert len(pickled) < 10_000 < gain.nbytes < len(pickler.shared_data)
    assert open_and_attempt(pickled, pickler.shared_data).value == Path("c.npz").stat().st_size


def test_the_algorithm_of_the_smc_and_those_of_later_events_travel_too():
    class Flat(dslnet.Algorithm):
        def update(self, noise_w):
            return self.line.flat_w()

    class Central(dslnet.SmcAlgorithm):
        def plan(self, problem):
            raise NotImplementedError

    for name, algorithm in {"later": Flat, "unused": Flat, "central": Central}.items():
        dslnet.register_algorithm(name, algorithm)
    network = dslnet.network(pair(smc="central", events=[{"at": "1 min", "set": {"algorithm": "later"}}]))
    _, sent = pickle.loads(TaskPickler([network]).pack(repr, network))
    assert sent.keys() == {"later", "central"}


def test_a_worker_keeps_the_pages_of_large_arrays_as_the_first_process_does():
    network = Network(dslnet.load(pair(smc="isb", duration="1 s")))
    reuse_large_arrays.cache_clear()
    _run_batch((network, [0]))
    assert reuse_large_arrays.cache_info().misses == 1
