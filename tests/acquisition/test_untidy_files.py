"""Sweeps and waveforms as labs save them: with gaps, repeats, spare columns, and in other terms."""

import re
from pathlib import Path

import numpy as np
import pytest
import reference
import skrf

from permabench.acquisition import read_trace_file
from permabench.acquisition.formats.optical.powers import read_index, read_powers
from permabench.acquisition.formats.optical.pulses import read_pulses
from permabench.processing import InputError

F = np.linspace(8.2e9, 12.4e9, 43)
S = reference.noisy(np.zeros((43, 2, 2)), 0.3, np.random.default_rng(1))
S11, S21, S12, S22 = S[:, 0, 0], S[:, 1, 0], S[:, 0, 1], S[:, 1, 1]
FORWARD = S * [1, 0]
GAP = np.arange(43) == 5
TIME = np.arange(200) * 0.05
PULSE = np.exp(-((TIME - 4) ** 2)) * np.cos(2 * TIME)
SPREAD = np.linspace(1e-3, 2e-3, 200)


def table(header, *columns, between=",", nan="nan"):
    """A column of text stands as it is."""
    cells = [[c if isinstance(c, str) else f"{c:.12g}".replace("nan", nan) for c in one] for one in columns]
    return f"{header}\n" * bool(header) + "".join(
        between.join(row) + "\n" for row in zip(*cells, strict=True)
    )


def ri(*traces):
    return [part for trace in traces for part in (trace.real, trace.imag)]


def db(*traces):
    return [part for trace in traces for part in (20 * np.log10(abs(trace)), np.angle(trace, True))]


def touchstone(frequency=F, s=S, head="# Hz S RI R 50", **options):
    return table(head, frequency, *ri(*s.transpose(2, 1, 0).reshape(-1, len(s))), between=" ", **options)


@pytest.fixture
def read(tmp_path):
    def read(text, name="a.txt", **options):
        (tmp_path / name).write_text(text, "utf-8")
        return read_trace_file(tmp_path / name, **options)

    return read


def assert_holds(file, s=S, frequency=F):
    assert file.sweep.f == pytest.approx(frequency, rel=1e-11)
    assert file.sweep.s == pytest.approx(s, abs=1e-9)


TITLES = "f (Hz),S11 re,S11 im,S21 re,S21 im"


@pytest.mark.parametrize(
    "nan", ["NaN", "nan", "-nan(ind)", "1.#QNAN", "NA", "#N/A", "#DIV/0!", "--", "inf", ""]
)
@pytest.mark.parametrize("column", [0, 2, 4])
@pytest.mark.parametrize("row", [0, 5, 42])
def test_a_row_that_lacks_a_value_is_left_out(read, nan, column, row):
    columns, kept = [F, *ri(S11, S21)], np.arange(43) != row
    columns[column] = np.where(kept, columns[column], np.nan)
    texts = [table(TITLES.replace(",", mark), *columns, between=mark, nan=nan) for mark in ",;\t"]
    for text in (*texts, texts[1].replace(".", ",").replace("1,#", "1.#"), texts[0].rstrip()):
        assert_holds(file := read(text), FORWARD[kept], F[kept])
        assert f"line {row + 2}, so 1 of its 43 rows was left out" in file.warnings[-1]


@pytest.mark.parametrize("head", ["# Hz S RI R 50", ""])
@pytest.mark.parametrize("nan", ["NaN", "#REF!"])
def test_touchstone_and_bare_numbers_may_lack_values_too(read, head, nan):
    for text in (
        touchstone(np.where(GAP, np.nan, F), S, head, nan=nan),
        touchstone(F, np.where(GAP[:, None, None], np.nan, S), head, nan=nan),
        touchstone(F, np.where(GAP[:, None, None], 9.91e37, S), "# Hz S RI"),
    ):
        assert_holds(file := read(text), S[~GAP], F[~GAP])
        assert "left out" in file.warnings[-1]


def test_a_parameter_with_no_values_is_absent_and_minus_infinity_in_db_is_zero(read):
    file = read(touchstone(F, S * [1, np.nan]))
    assert_holds(file, FORWARD)
    assert "no values for S12, S22" in file.warnings[0]
    zeros = [np.full(43, -np.inf), np.zeros(43)] * 2
    assert_holds(file := read(table("# Hz S DB", F, *db(S11, S21), *zeros, between=" ")), FORWARD)
    assert not file.warnings
    with pytest.raises(InputError, match="lacks a value, and so does every other"):
        read(touchstone(F, S * np.nan))


@pytest.mark.parametrize(("stated", "filled"), [(0.0005, 0.002), (0.01, 0.01)])
@pytest.mark.parametrize("nan", ["NaN", ""])
def test_a_missing_uncertainty_is_the_default_or_that_of_its_neighbours(read, stated, filled, nan):
    def with_uncertainty(u):
        header = "f (Hz)\tS11 u(re)\tS11 u(im)\tS11 re\tS11 im"
        return read(table(header, F, u, u, *ri(S11), between="\t", nan=nan))

    file = with_uncertainty(np.where(GAP, np.nan, stated))
    assert_holds(file, S[:, :1, :1])
    assert file.sweep.uncertainty.ravel() == pytest.approx(np.where(GAP, filled, stated) * (1 + 1j))
    assert "lacks an uncertainty on line 7" in file.warnings[0]
    file = with_uncertainty(np.full(43, np.nan))
    assert not file.sweep.uncertainty.any() and "default" in file.warnings[0]


COMPLEX = {
    "Python": str,
    "NumPy": lambda z: f" ({z.real:.18e}{z.imag:+.18e}j)",
    "old NumPy": lambda z: f"({z.real:.18e}+{z.imag:.18e}j)",
    "MATLAB": lambda z: f"{z.real:.12f}{z.imag:+.12f}i",
    "with blanks": lambda z: f"{z.real:.12f} {'-+'[z.imag > 0]} {abs(z.imag):.12f}i",
    "j first": lambda z: f"{z.real:+.12e}{'-+'[z.imag > 0]}j{abs(z.imag):.12e}",
    "pair": lambda z: f"({z.real!r}, {z.imag!r})",
    "quoted": lambda z: f'"{z}"',
}


def cells(values, form="Python"):
    return [COMPLEX[form](complex(value)) for value in values]


@pytest.mark.parametrize("form", COMPLEX)
@pytest.mark.parametrize("mark", [",", ";", "\t", " "])
@pytest.mark.parametrize("header", ["Frequency,S11,S21", ",s 11,s 21", "S11,S21", ""])
def test_a_complex_number_in_each_cell(read, form, mark, header):
    text = table(header.replace(",", mark), F, cells(S11, form), cells(S21, form), between=mark)
    for variant in (text, text.upper(), text.rstrip()):
        assert_holds(file := read(variant), FORWARD)
        assert len(file.warnings) == (not header)
    if mark != "," and form != "pair":
        assert_holds(read(text.replace(".", ",")), FORWARD)


def test_an_array_that_is_complex_as_a_whole(read, tmp_path):
    np.savetxt(tmp_path / "a.txt", np.column_stack([F, S11, np.where(GAP, np.nan, S21)]), header="f S11 S21")
    assert_holds(read_trace_file(tmp_path / "a.txt"), FORWARD[~GAP], F[~GAP])
    assert_holds(read(table("f,S11,S12,S21", F, cells(S11), cells(0 * F), cells(S21))), FORWARD)


def test_an_untitled_frequency_in_ghz_is_announced_and_row_numbers_are_no_frequency(read):
    file = read(table(",S11 re,S11 im,S21 re,S21 im", F / 1e9, *ri(S11, S21)))
    assert_holds(file, FORWARD)
    assert "GHz was assumed" in file.warnings[0]
    for nothing in ("inf", ""):
        file = read(table(",S11,S21,S12", [nothing, *F[1:] / 1e9], cells(S11), cells(S21), [""] * 43))
        assert_holds(file, FORWARD[1:], F[1:])
        assert "line 2" in file.warnings[-1]
    with pytest.raises(InputError, match="count the rows"):
        read(table(",S11,S21", range(43), cells(S11), cells(S21)))
    with pytest.raises(InputError, match=r"no unit.*`columns`"):
        read(table(",S11,S21", F / 1e6, cells(S11), cells(S21)))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("% FREQ  S11  S21\n% GHz Re. Im. Re. Im.", [F / 1e9, *ri(S11, S21)]),
        ("FREQ S11 S21\nRe Im dB deg", [F, *ri(S11), *db(S21)]),
        ("! f\tS11\tS21\n! MHz\tRe\tIm\tRe\tIm\tK", [F / 1e6, *ri(S11, S21), F * 0 + 293]),
        ("f T S11 S21\nHz K dB deg dB deg", [F, F * 0 + 293, *db(S11, S21)]),
        (
            "% FREQ S11 S21\n% GHz Re. Im. Mg. Ph. Re. Im. Mg. Ph.",
            [F / 1e9, *ri(S11), *db(S11), *ri(S21), abs(S21), np.angle(S21)],
        ),
        ("Freq,S11,,S21,\nGHz,Re,Im,Re,Im", [F / 1e9, *ri(S11, S21)]),
        (",S11,,S21,\nFreq (GHz),Re,Im,Re,Im", [F / 1e9, *ri(S11, S21)]),
        ("Freq,S11,,S21,\n,Mag,Phase,Mag,Phase\nMHz,dB,deg,dB,deg", [F / 1e6, *db(S11, S21)]),
        ("MHz,S11 re,S11 im,S21 re,S21 im", [F / 1e6, *ri(S11, S21)]),
        ("# frequencies in MHz\nf,S11 re,S11 im,S21 re,S21 im", [F / 1e6, *ri(S11, S21)]),
        (",s_db 11,s_deg 11,s_db 21,s_deg 21", [F, *db(S11, S21)]),
        (f",{TITLES}", [range(43), F, *ri(S11, S21)]),
        (TITLES, [range(1, 44), F, *ri(S11, S21)]),
        (f"{TITLES},S21 delay,remark", [F, *ri(S11, S21), F * 1e-19, ["good"] * 43]),
        (f"{TITLES},S11 re,S11 im,f (Hz)", [F, *ri(S11, S21, S11), F]),
        (f"{TITLES},Z11 re,Z11 im", [F, *ri(S11, S21, S22)]),
    ],
)
def test_headers_in_several_rows_and_columns_to_spare(read, header, columns):
    text = table(header, *columns, between=next((mark for mark in ",\t" if mark in header), "  "))
    for variant in (text, text.upper(), f"2026-03-01 sample 7\n\n{text}"):
        assert_holds(file := read(variant), FORWARD)
        assert not file.warnings


@pytest.mark.parametrize(
    ("header", "columns", "warning"),
    [
        (TITLES, [F, *ri(S11, S21), F], "5 titles for 6 columns"),
        (f"{TITLES},S21 dB,S21 deg", [F, *ri(S11, S21), *db(S12)], "two forms that differ"),
    ],
)
def test_a_doubtful_spare_column_is_announced(read, header, columns, warning):
    assert_holds(file := read(table(header, *columns)), FORWARD)
    assert warning in file.warnings[0]


@pytest.mark.parametrize(
    ("header", "columns", "stated"),
    [
        (f"{TITLES},S21 re,S21 im", [F, *ri(S11, S12, S21)], "f, S11 re, S11 im, -, -, S2,1 re, S2,1 im"),
        (f"{TITLES},f (Hz)", [F, *ri(S11, S21), F * 2], "f Hz, S11 re, S11 im, S21 re, S21 im"),
        ("freq,S11,S21", [F / 1e6, *db(S11, S21)], "f MHz, S11 dB, S11 deg, S21 dB, S21 deg"),
        ("", [range(43), *ri(S21), F, *db(S11)], ", S21 re, S21 im, f, S11 dB, S11 deg"),
    ],
)
def test_ambiguous_columns_are_refused_until_they_are_stated(read, header, columns, stated):
    with pytest.raises(InputError, match="`columns`"):
        read(table(header, *columns))
    assert_holds(file := read(table(header, *columns), columns=stated), FORWARD)
    assert not file.warnings


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ("f,a,b,c,d,e", "names 6 columns, but.*has 5"),
        ("f,S11", "cannot tell what 's11'"),
        ("x", "cannot tell"),
    ],
)
def test_columns_that_cannot_serve(read, stated, cause):
    with pytest.raises(InputError, match=cause):
        read(table(TITLES, F, *ri(S11, S21)), columns=stated)


@pytest.mark.parametrize(
    "order",
    [np.r_[0:5, 6, 5, 7:43], np.r_[20:43, 0:20], np.r_[0:21, 20:43], np.r_[0:25, 20:43], np.r_[0:43, 0:43]],
)
def test_rows_out_of_order_or_repeated(read, order):
    for text in (touchstone(F[order], S[order]), touchstone(F[order][::-1], S[order][::-1])):
        assert_holds(file := read(text))
        assert len(file.notes) == 1 and not file.warnings


def test_rows_at_one_frequency_are_averaged_unless_they_contradict_each_other(read):
    order = np.r_[0:6, 5:43]
    change = (np.arange(44) == 6)[:, None, None]
    assert_holds(read(touchstone(F[order], S[order] + 0.002 * change)), S + 0.001 * GAP[:, None, None])
    assert_holds(file := read(touchstone(F[order], S[order] + 0.5 * change)), S[~GAP], F[~GAP])
    assert "lines 7, 8" in file.warnings[0]
    with pytest.raises(InputError, match=r"line 45.*line 2.*ambiguous"):
        read(touchstone(np.r_[F, F], np.r_[S, S + 0.01]))
    mixed = np.r_[0:43:2, 1:43:2]
    assert "and not several" in read(touchstone(F[mixed], S[mixed])).warnings[0]


@pytest.mark.parametrize(
    ("kind", "power"), [("z", 1), ("y", -1), ("h", [[1, 0], [0, -1]]), ("g", [[-1, 0], [0, 1]])]
)
def test_other_parameters_are_normalized_in_touchstone_1_alone(read, kind, power):
    def matrices(impedance):
        z = skrf.network.s2z(S, np.broadcast_to(impedance, (43, 2)))
        return {
            "z": z,
            "y": np.linalg.inv(z),
            "h": skrf.network.z2h(z),
            "g": np.linalg.inv(skrf.network.z2h(z)),
        }[kind]

    file = read(touchstone(F, matrices(75) / 75.0 ** np.array(power), f"# Hz {kind} RI R 75"))
    assert_holds(file)
    assert (file.sweep.impedance == 75).all() and "normalized to 75" in file.notes[0] and not file.warnings
    head = f"[Version] 2.0\n# Hz {kind} RI R 1\n[Number of Ports] 2\n[Reference] 50 75\n[Network Data]"
    assert_holds(file := read(touchstone(F, matrices([50, 75]), head)))
    assert file.sweep.impedance.tolist() == [50, 75]


@pytest.mark.parametrize(("kind", "convert"), [("Z", skrf.network.s2z), ("Y", skrf.network.s2y)])
def test_ohms_with_no_reference_are_announced(read, kind, convert):
    matrices = convert(S, 50)
    names = [f"{kind}({row},{column})" for row in (1, 2) for column in (1, 2)]
    traces = matrices.reshape(43, 4).T
    citi = "CITIFILE A.01.00\nVAR FREQ MAG 43\n" + "".join(f"DATA {name} RI\n" for name in names)
    citi += (
        table("VAR_LIST_BEGIN", F)
        + "VAR_LIST_END\n"
        + "".join(table("BEGIN", *ri(z)) + "END\n" for z in traces)
    )
    titles = "Freq [Hz]," + ",".join(f'"re({name}) []","im({name}) []"' for name in names)
    for text in (touchstone(F, matrices, f"# Hz {kind} RI R 1"), table(titles, F, *ri(*traces)), citi):
        assert_holds(file := read(text))
        assert "50 Ω" in file.warnings[0]
    assert_holds(read(touchstone(F, convert(S, 1), f"# Hz {kind} RI R 1")))


GUIDE = ("--fixture", "WR90", "--thickness", "5mm", "--csv", "-")
EPS = 3 - 0.05j


def slab(eps=EPS):
    empty, filled = (
        np.sqrt((np.pi / 22.86e-3) ** 2 - e * (2 * np.pi * F / 299792458) ** 2 + 0j) for e in (1, eps)
    )
    face, passage = (empty - filled) / (empty + filled), np.exp(-filled * 5e-3)
    r, t = np.array([face * (1 - passage**2), passage * (1 - face**2)]) / (1 - (face * passage) ** 2)
    return np.moveaxis(np.array([[r, t], [t, r]]), -1, 0)


def assert_gives_the_slab(ran, points=43):
    assert ran.table["eps_real"] - 1j * ran.table["eps_loss"] == pytest.approx(np.full(points, EPS), abs=1e-6)


def test_one_parameter_in_each_file(permabench):
    s = slab()
    Path("a.csv").write_text(table("BEGIN CH1_DATA\nFreq(Hz),S11(DB),S11(DEG)", F, *db(s[:, 0, 0])) + "END\n")
    Path("b.csv").write_text(table("f (GHz),S21 re,S21 im", F / 1e9, *ri(np.where(GAP, np.nan, s[:, 1, 0]))))
    for name in ("glass_S12.s1p", "other.s1p"):
        Path(name).write_text(touchstone(F, s[:, :1, 1:]))
    Path("s22.s1p").write_text(touchstone(F, s[:, 1:, 1:]))
    ran = permabench(
        "extract", "b.csv", "a.csv", "s22.s1p", "glass_S12.s1p", "--join", *GUIDE, "--out", "a.run"
    )
    assert_gives_the_slab(ran, 42)
    assert "b.csv lacks a value on line 7" in ran.err
    assert permabench("replay", "a.run", "--csv", "-").out == ran.out

    Path("S11.s1p").write_text(touchstone(F, s[:, 1:, :1]))
    Path("S21.s1p").write_text(touchstone(F[1:], s[1:, 1:, :1]))
    for others, cause in (
        (["other.s1p"], "does not say which"),
        (["S11.s1p"], "both hold S11, and differ"),
        (["S21.s1p"], "different frequencies"),
        (["a.run"], "not the samples of a run"),
        (["b.csv", "--repeats"], "Drop it or --repeats"),
    ):
        ran = permabench("extract", "a.csv", *others, "--join", *GUIDE)
        assert ran.status == 2 and cause in ran.err


def test_a_point_that_one_file_lacks_is_left_out_of_the_others(permabench):
    for name, s in (("a", slab()), ("empty", slab(1))):
        Path(f"{name}.s2p").write_text(touchstone(F, s))
        Path(f"{name}-gap.s2p").write_text(touchstone(F, np.where(GAP[:, None, None], np.nan, s)))
    for files in (
        ("a-gap.s2p", "--empty", "empty.s2p"),
        ("a.s2p", "--empty", "empty-gap.s2p"),
        ("a.s2p", "a-gap.s2p", "--repeats", "--empty", "empty.s2p"),
        ("a-gap.s2p", "a.s2p", "--repeats"),
    ):
        assert_gives_the_slab(permabench("extract", *files, *GUIDE), 42)
    assert permabench("extract", "a.s2p", "a-gap.s2p", "--empty", "empty.s2p", *GUIDE).status == 0


def test_columns_reach_the_command(permabench):
    Path("a.txt").write_text(table("", range(43), F / 1e6, *db(*slab()[:, :, 0].T)))
    assert "--columns" in permabench("extract", "a.txt", *GUIDE).err
    stated = "-,f MHz,S11 dB,S11 deg,S21 dB,S21 deg"
    assert_gives_the_slab(permabench("extract", "a.txt", "--columns", stated, *GUIDE))
    Path("b.txt").write_text(Path("a.txt").read_text())
    assert permabench("extract", "a.txt", "b.txt", "--columns", stated, *GUIDE).status == 0


def assert_is_the_pulse(file, within=1e-9):
    assert file.trace.time * 1e12 == pytest.approx(TIME, abs=1e-9)
    assert file.trace.values == pytest.approx(PULSE, abs=within)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("# Average over 100 waveforms\n# timeaxis (ps) \t E-field \t std", [TIME, PULSE, SPREAD]),
        ("# timeaxis (ps) E-field std", [TIME, PULSE, SPREAD]),
        ("# Time constant (ms): 30\nZeit [fs],Fehler (std),Mittelwert", [TIME * 1e3, SPREAD, PULSE]),
        ("Position/ps,X (a.u.)", [TIME, PULSE]),
        ("% integration time in ms\n% delays in ps\n% 200 points", [TIME, PULSE]),
        ("# time unit: ps\n# x mean error", [TIME, PULSE, SPREAD]),
        ("stage (mm),optical delay (ps),lock-in (mV)", [TIME * 0.15, TIME, PULSE * 1e3]),
        ("Delay,Signal,Signal error\nns,V,V", [TIME / 1e3, PULSE, SPREAD]),
        ("Time (ps),Ch1,Ch1", [TIME, PULSE, PULSE]),
        (",time_ps,field", [range(200), TIME, PULSE]),
    ],
)
def test_a_waveform_in_words_of_its_own(tmp_path, header, columns):
    text = table(header, *columns, between=next((mark for mark in ",\t" if mark in header), " "))
    for variant in (text, text.upper(), f"2026-03-01 sample 7\n\n{text}"):
        (path := tmp_path / "a.txt").write_text(variant)
        assert_is_the_pulse(file := read_trace_file(path))
        assert not file.warnings and (read_pulses(path, path).sample.values == file.trace.values).all()


def test_a_waveform_with_several_signals_needs_its_columns(read):
    text = table("t (ps),X,Y", TIME, SPREAD, PULSE)
    with pytest.raises(InputError, match=r"ambiguous which of columns 2, 3.*`columns`"):
        read(text)
    assert_is_the_pulse(read(text, columns="time ps, -, signal"))
    assert_is_the_pulse(read(table("", PULSE, SPREAD, TIME), columns="signal, -, time ps"))


@pytest.mark.parametrize(
    "comment", ["Time constant (ms): 30", "Integration time in ms", "time: 5 ms", "t (ps): 3"]
)
def test_another_time_in_a_comment_is_not_the_unit(read, comment):
    with pytest.raises(InputError, match=re.escape("time (ns)")):
        read(table(f"# {comment}\n# 200 points\n# sample 7", TIME, PULSE))


def test_a_waveform_with_gaps_and_rows_out_of_order(read):
    def without(values, *rows):
        return np.where(np.isin(np.arange(200), rows), np.nan, values)

    file = read(table("t (ps),V", without(TIME, 60), without(PULSE, 80, 81), nan=""))
    assert_is_the_pulse(file, 1e-3)
    assert "lines 62, 82, 83" in file.warnings[0]
    with pytest.raises(InputError, match="too many values in a row, on lines 82"):
        read(table("t (ps),V", TIME, without(PULSE, *range(80, 90))))
    order = np.r_[100:200, 0:101]
    assert_is_the_pulse(read(table("t (ps),V", TIME[order], PULSE[order])))


def test_tables_of_powers_and_indices_may_lack_values(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "f (THz),R,T,u_R,R\n1,0.1,0.5,,0.1\n2,,0.6,0.01,\n3,0.3,0.4,0.02,0.3\n"
    )
    file = read_powers(path)
    assert file.spectrum.R.tolist() == [0.1, 0.3] and file.spectrum.uncertainty["R"].tolist() == [0.02, 0.02]
    assert "u_R on line 2" in file.warnings[0] and "line 3" in file.warnings[1]
    path.write_text("f (THz),n,k\n1,1.5,0.1\n2,NaN,NaN\n3,1.6,0.2\n")
    _, index, warnings = read_index(path)
    assert index.tolist() == [1.5 - 0.1j, 1.6 - 0.2j] and "line 3" in warnings[0]
