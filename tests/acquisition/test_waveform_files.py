import numpy as np
import pytest

from permabench.acquisition import read_trace_file
from permabench.processing import InputError, Recipe, process

TIME = 25e-9 + np.arange(100) * 5e-12
VOLTS = 0.1 * np.sin(np.arange(100) / 7.3)
AGILENT = "Type: average\nPoints: 100\nXInc: 5E-012\nXOrg: 2.5E-008\nTime: 10:23:06:53\n"
AGILENT += "X Units: second\nY Units: {}\n"
LECROY = "LECROYWR640Zi,1,Waveform\nSegments,{},SegmentSize,100\n"
LECROY += "Segment,TrigTime,TimeSinceSegment1\n#1,18-Nov-2019,0\n"


def rows(between=",", time=TIME, volts=VOLTS):
    return "".join(f"{t:.9E}{between}{v:.9E}\n" for t, v in zip(time, volts, strict=True))


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "w.txt").write_text(text, "utf-8")
        return read_trace_file(tmp_path / "w.txt")

    return read


@pytest.mark.parametrize(
    "text",
    [
        AGILENT.format("Volt") + "XY Data:\n" + rows(", "),
        AGILENT.format("Volt") + "Data:\n" + "".join(f"{v:.9E}\n" for v in VOLTS),
        LECROY.format(1) + "Time,Ampl\n" + rows(),
        (LECROY.format(1) + "Time,Ampl\n" + rows()).replace(",", ";").replace(".", ","),
        rows(" "),
        rows(" ").replace(".", ","),
        rows("\t", TIME[::-1], VOLTS[::-1]),
        "2026-03-01 sheet 4\n\nTime (ns);Signal (mV)\n" + rows(";", TIME * 1e9, VOLTS * 1e3),
        "# t_ps  volts\n" + rows(" ", TIME * 1e12),
        "time,channel 4\nµs,V\n" + rows(",", TIME * 1e6),
    ],
)
def test_every_way_of_saving_gives_the_same_waveform(read, text):
    file = read(text)
    assert np.allclose(file.trace.time, TIME, rtol=1e-9, atol=0)
    assert np.allclose(file.trace.values, VOLTS)
    assert not file.warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,volts\n" + rows(",", TIME * 1e9), "unit of time"),
        (rows(",", TIME * 1e9), r"time \(ns\)"),
        (LECROY.format(1) + "Time,Ampl\n" + rows(",", TIME[:70], VOLTS[:70]), "cut off"),
        (LECROY.format(2) + "Time,Ampl\n" + rows(), "segments"),
        (AGILENT.format("Volt").replace("second", "meter") + "XY Data:\n" + rows(), "meter"),
        ("Time,Ampl\noops,0.25\n" + rows(), "line 2"),
        ("Time,Ampl\n" + rows() + rows(volts=-VOLTS), "line 103.*line 3.*ambiguous"),
        ("Time,a,b\n" + rows().replace("\n", ",1.0\n"), "ambiguous which of columns 2, 3.*`columns`"),
    ],
)
def test_a_doubtful_waveform_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_clipping_is_seen_by_its_code_or_by_its_flat_top(read):
    assert read(rows(volts=np.where(VOLTS > 0.099, 99.999e33, VOLTS))).trace.clipped == (VOLTS > 0.099).sum()
    assert "may be clipped" in read(rows(volts=np.minimum(VOLTS, 0.09))).warnings[0]


def test_ohms_become_a_reflection_and_do_not_mix_with_volts(read):
    in_ohms = read(AGILENT.format("Ohm") + "XY Data:\n" + rows(volts=50 * (1 + VOLTS) / (1 - VOLTS))).trace
    assert np.allclose(in_ohms.values, VOLTS)
    with pytest.raises(InputError, match="different units"):
        process(
            {"sample": in_ohms, "calibrator": read(rows()).trace},
            Recipe(fixture="arch", thickness=1, backing="air"),
        )


@pytest.mark.parametrize(
    ("name", "points", "step", "first"),
    [
        ("C1--vlc_pc--00002.csv", 202, 50e-12, -0.00186671),
        ("waveform3.txt", 1350, 7.40741e-13, -0.198406),
        ("waveform11.txt", 1024, 4.882813e-12, -0.0929781),
        ("waveform15.txt", 820, 1.221001e-12, 0.4539 / 100.4539),
    ],
)
def test_files_from_real_scopes(measured, name, points, step, first):
    file = read_trace_file(measured / "scope" / name)
    assert (file.trace.time.size, file.warnings) == (points, ())
    assert (np.diff(file.trace.time).mean() / step, file.trace.values[0]) == pytest.approx(
        (1, first), rel=1e-4
    )
