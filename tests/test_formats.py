import io
import pickle
import re

import numpy as np
import pytest
import reference
import skrf

from permabench.acquisition import read_sweep_file
from permabench.processing import InputError

FREQUENCY = np.linspace(1.25e9, 3.25e9, 9)
S = reference.noisy(np.zeros((9, 2, 2)), 0.4, np.random.default_rng(0))
BY_COLUMN = S.transpose(0, 2, 1).reshape(9, 4)
NAMES = ("1,1", "2,1", "1,2", "2,2")


def rows(frequency, *parts, between=" "):
    table = np.column_stack([frequency, np.stack(parts, axis=-1).reshape(9, -1)])
    return "".join(between.join(f"{value:.10f}" for value in row) + "\n" for row in table)


TOUCHSTONE = "! 25 °C\n# GHz S RI R 50\n" + rows(FREQUENCY / 1e9, BY_COLUMN.real, BY_COLUMN.imag)
METAS = (
    "%Frequency (Hz)"
    + "".join(f"\tS{n} Mag \tS{n} u(Mag) \tS{n} Phase (°)\tS{n} u(Phase) (°)" for n in NAMES)
    + "\n"
    + rows(
        FREQUENCY,
        abs(BY_COLUMN),
        np.full((9, 4), 2e-3),
        np.angle(BY_COLUMN, True),
        np.ones((9, 4)),
        between="\t",
    )
)
HP85071 = (
    "Sample holder length =\t1.0000e-002 meters\nSample thickness =\t2.0000e-003 meters\n"
    "Distance to sample =\t3.0000e-003 meters\nSample holder Fco =\t0.0000e+000 GHz\n \n"
    "frequency\ts11r\ts11i\ts21r\ts21i\ts12r\ts12i\ts22r\ts22i\n"
) + rows(FREQUENCY, BY_COLUMN.real, BY_COLUMN.imag, between="\t")
SAMPLES = {"a.s2p": TOUCHSTONE, "metas.txt": METAS, "85071.txt": HP85071}

AS_PEOPLE_SAVE = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "decimal comma": lambda text: re.sub(r"(\d)\.(\d)", r"\1,\2", text).encode(),
    "semicolons": lambda text: text.replace("\t", ";").encode(),
    "commas": lambda text: text.replace("\t", ",").encode(),
    "upper case": lambda text: text.upper().encode(),
    "title": lambda text: f"Sample 7, second try\n\n{text}".encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, name="a.s2p"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sweep_file(tmp_path / name)

    return read


def assert_is_the_sweep(file):
    assert file.sweep.f == pytest.approx(FREQUENCY, rel=1e-12)
    assert np.abs(file.sweep.s - S).max() < 1e-9


@pytest.mark.parametrize("variant", AS_PEOPLE_SAVE)
@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_as_people_save_it_reads_like_the_clean_one(read, name, variant):
    file = read(AS_PEOPLE_SAVE[variant](SAMPLES[name]), name)
    assert_is_the_sweep(file)
    assert not file.warnings
    if name == "85071.txt":
        assert (file.fixture, file.thickness, file.holder, file.offset) == ("coax", 2e-3, 1e-2, 3e-3)


@pytest.mark.parametrize("form", ["ri", "ma", "db"])
@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_what_scikit_rf_writes(read, form, version):
    text = reference.network(FREQUENCY, S).write_touchstone(
        "a", return_string=True, form=form, version=version
    )
    assert_is_the_sweep(read(text))


def test_falling_frequencies_and_a_reordered_option_line(read):
    assert_is_the_sweep(read("# r 50 ri s ghz\n" + "".join(TOUCHSTONE.splitlines(True)[:1:-1])))


def test_noise_data_are_left_out(read):
    assert_is_the_sweep(read(TOUCHSTONE + "1.25 0.5 0.3 40 0.2\n2.0 0.6 0.3 50 0.2\n"))


def test_a_missing_option_line_is_announced(read):
    file = read(rows(FREQUENCY / 1e9, abs(BY_COLUMN), np.angle(BY_COLUMN, True)))
    assert_is_the_sweep(file)
    assert "no option line" in file.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("# GHz S RI R 50\n", "no data"),
        (TOUCHSTONE[:-40], "line 11.*cut off"),
        (TOUCHSTONE[:-4], "line 11.*cut off"),
        (METAS[:-90], "line 10.*cut off"),
        (TOUCHSTONE.replace("1.7500000000", "1.75oo"), "line 5.*1.75oo"),
        (TOUCHSTONE.replace("1.7500000000", "1.5"), "line 5.*repeats"),
        (TOUCHSTONE.replace(" S ", " Z "), "line 2.*Z-parameters"),
        (HP85071.replace("2.0000e-003 meters", "2"), "line 2.*no unit"),
        ("freq (Hz),S11 (dB),S21 (dB)\n1e9,-3,-4\n2e9,-3,-4\n", "magnitude and phase"),
        (bytes(range(256)), "binary"),
        (pickle.dumps(S), "pickle"),
    ],
    ids=lambda value: value if len(value) < 24 else "",
)
def test_a_bad_file_is_refused_with_its_line_and_cause(read, content, cause):
    with pytest.raises(InputError, match=f"bad.txt.*{cause}"):
        read(content, "bad.txt")


def test_measured_touchstone_files_read_as_scikit_rf_reads_them(measured):
    paths = [path for path in measured.rglob("*") if re.fullmatch(r"\.s\dp", path.suffix.lower())]
    assert len(paths) >= 10
    for path in paths:
        text = io.StringIO(path.read_text("latin-1"))
        text.name = path.name
        theirs, ours = skrf.Network(text), read_sweep_file(path).sweep
        assert ours.f == pytest.approx(theirs.f, rel=1e-14)
        assert np.abs(ours.s - theirs.s).max() < 1e-12
