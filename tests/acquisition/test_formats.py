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
PLAIN_NAMES = [f"S{name.replace(',', '')}" for name in NAMES]
PNA = (
    "!CSV A.01.01\n\nBEGIN CH1_DATA\nFreq(Hz)"
    + "".join(f"\t{name}(DB)\t{name}(DEG)" for name in PLAIN_NAMES)
    + "\n"
    + rows(FREQUENCY, 20 * np.log10(abs(BY_COLUMN)), np.angle(BY_COLUMN, True), between="\t")
    + "END\n"
)
ROHDE = (
    "# Version 1.00\n#\n% freq[Hz]\t"
    + "".join(f"re:Trc{n}_{name}\tim:Trc{n}_{name}\t" for n, name in enumerate(PLAIN_NAMES, 1))
    + "\n"
    + rows(FREQUENCY, BY_COLUMN.real, BY_COLUMN.imag, between="\t").replace("\n", "\t\n")
)
WITH_UNITS_ROW = (
    "f"
    + "".join(f"\t|{name}| mag\t{name} phase" for name in PLAIN_NAMES)
    + "\nMHz"
    + "\t-\trad" * 4
    + "\n"
    + rows(FREQUENCY / 1e6, abs(BY_COLUMN), np.angle(BY_COLUMN), between="\t")
)
CITI = (
    "CITIFILE A.01.01\n#NA VERSION HP8510C.07.10\nNAME DATA\nVAR FREQ MAG 9\n"
    + "".join(f"DATA S[{name}] RI\n" for name in NAMES)
    + "SEG_LIST_BEGIN\nSEG 1250000000 3250000000 9\nSEG_LIST_END\n"
    + "".join(
        "BEGIN\n" + "".join(f"{z.real:.10E}\t{z.imag:.10E}\n" for z in trace) + "END\n"
        for trace in BY_COLUMN.T
    )
)
SAMPLES = {
    "a.s2p": TOUCHSTONE,
    "metas.txt": METAS,
    "85071.txt": HP85071,
    "pna.csv": PNA,
    "rohde.dat": ROHDE,
    "own.txt": WITH_UNITS_ROW,
    "citi.d2": CITI,
}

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
        (HP85071.replace("2.0000e-003 meters", "2"), "line 2.*no unit"),
        ("freq (Hz),S11 (dB),S21 (dB)\n1e9,-3,-4\n2e9,-3,-4\n", "magnitude and phase"),
        (METAS.replace("1750000000.0000000000", "oops"), "line 4.*oops"),
        (rows(FREQUENCY, BY_COLUMN.real, BY_COLUMN.imag).replace("1250000000.0", "oops"), "line 1"),
        (PNA[:-4], "no END"),
        (PNA + PNA.replace("S11", "S33").replace("S22", "S11"), "second sweep of S11.*ambiguous"),
        (CITI[:-40], "no END"),
        (CITI[: CITI.rindex("BEGIN")], "4 traces are declared"),
        (CITI.replace(" RI", " MAG"), "line 5.*magnitude and phase"),
        (CITI.replace("MAG 9", "MAG 99999999"), "limit"),
        ("1e9 -3.1\n2e9 -3.2\n3e9 -3.3\n", "magnitude alone"),
        (rows(FREQUENCY / 1e6, BY_COLUMN.real, BY_COLUMN.imag), "kHz or MHz"),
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


@pytest.mark.parametrize(
    ("parts", "assumed"),
    [
        ((BY_COLUMN.real, BY_COLUMN.imag), "real and imaginary"),
        ((abs(BY_COLUMN), np.angle(BY_COLUMN, True)), "magnitude and degrees"),
        ((20 * np.log10(abs(BY_COLUMN)), np.angle(BY_COLUMN, True)), "decibels"),
    ],
)
@pytest.mark.parametrize("name", ["plain.csv", "plain.s2p"])
def test_bare_numbers_are_read_and_the_guess_announced(read, name, parts, assumed):
    file = read(rows(FREQUENCY, *parts, between=","), name)
    assert_is_the_sweep(file)
    assert f"so Hz and {assumed}" in file.warnings[0]


def test_five_bare_columns_are_s11_and_s21(read):
    file = read(rows(FREQUENCY, BY_COLUMN.real[:, :2], BY_COLUMN.imag[:, :2]), "one-path.txt")
    assert np.abs(file.sweep.s - S * [1, 0]).max() < 1e-9


def test_a_metas_table_brings_its_uncertainty(read):
    assert read(METAS, "a.txt").sweep.uncertainty == pytest.approx(2e-3 + 1j * abs(S) * np.radians(1))


def test_touchstone_2_with_its_keywords(read):
    lines = rows(FREQUENCY / 1e9, S.reshape(9, 4).real, S.reshape(9, 4).imag)
    head = (
        "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Reference]\n50 "
        "75\n[Begin Information]\n1 2 3\n[End Information]\n[Number of Frequencies] 9\n[Network Data]\n"
    )
    file = read(f"{head}{lines}[End]\n", "a.ts")
    assert_is_the_sweep(file)
    assert file.sweep.impedance.tolist() == [50, 75]


def test_too_many_points_are_refused_before_they_are_parsed(read):
    with pytest.raises(InputError, match="1,100,001 points, more than the limit"):
        read("# Hz S RI\n" + "1 x x\n" * 1_100_001, "a.s1p")


def test_every_measured_sweep_opens_in_any_encoding(measured, read):
    folders = ("citi", "coax-magnetic", "coax-rexolite", "touchstone", "trl-wr10", "wr90")
    paths = [path for folder in folders for path in (measured / folder).iterdir()]
    paths = [path for path in paths if not re.match(r"LICENSE|COPYING|.*\.prn", path.name)]
    assert len(paths) == 15
    for path in paths:
        clean, text = read_sweep_file(path).sweep, path.read_bytes().decode("utf-8", "replace")
        for variant in ("UTF-16", "byte-order mark", "title", "upper case"):
            assert (read(AS_PEOPLE_SAVE[variant](text), path.name).sweep.s == clean.s).all()


def test_a_citifile_from_a_pna_keeps_its_parameters_apart(measured):
    thru = read_sweep_file(measured / "citi/flush_thru.cti").sweep
    assert (
        np.median(abs(thru.s), axis=0)[[0, 1], [1, 0]].min()
        > 3 * np.median(abs(thru.s), axis=0).diagonal().max()
    )
