"""Other people's drivers, unchanged, read the simulators. They share no code with ours."""

import numpy as np
import pytest
import skrf
from benches import OneWayScene

from permabench.simulators import SimulatedBench

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.fixture
def pna():
    from skrf.vi.vna.keysight import PNA

    with SimulatedBench(OneWayScene(), "pna", link="socket", speed=1e6) as bench:
        client = PNA(bench.resource, backend="@py")
        client.ch1.frequency = skrf.Frequency(1, 5, 321, "GHz")
        yield client
        errors = client.query("SYST:ERR?")
        client._resource.close()
    assert errors == '+0,"No error"'


def test_scikit_rfs_pna_reads_single_traces(pna):
    truth = OneWayScene().response(np.linspace(1e9, 5e9, 321), 0)
    for row, column in ((2, 1), (1, 2)):
        network = pna.ch1.get_sdata(row, column)
        assert network.f == pytest.approx(np.linspace(1e9, 5e9, 321))
        assert np.abs(network.s[:, 0, 0] - truth[:, row - 1, column - 1]).max() < 1e-12


def test_scikit_rfs_pna_reads_a_two_port(pna):
    network = pna.ch1.get_snp_network((1, 2))
    # The simulator sends Touchstone's order, with S21 second; this client takes that column for S12.
    assert np.abs(network.s.transpose(0, 2, 1) - OneWayScene().response(network.f, 0)).max() < 1e-12


@pytest.mark.parametrize("averages", [1, 4])
def test_pymeasures_8722es_reads_each_parameter(averages):
    from pymeasure.instruments.agilent import Agilent8722ES

    with SimulatedBench(OneWayScene(), "hp8720", speed=1e6) as bench:
        client = Agilent8722ES(bench.resource, visa_library="@py")
        client.start_frequency, client.stop_frequency, client.scan_points = 1e9, 5e9, 401
        client.set_IF_bandwidth(1000)
        client.set_averaging(averages)
        truth = bench.scene.response(np.linspace(1e9, 5e9, 401), 0)
        for name in client.SCATTERING_PARAMETERS:
            client.parameter = name
            client.scan()
            assert np.abs(client.data_complex - truth[:, int(name[1]) - 1, int(name[2]) - 1]).max() < 1e-6
            assert "NO ERRORS" in client.ask("OUTPERRO")
        assert client.frequencies == pytest.approx(np.linspace(1e9, 5e9, 401))
        client.adapter.close()
