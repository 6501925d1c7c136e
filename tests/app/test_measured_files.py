"""Other people's measurements, through the command line, against their own or an independent result."""

import re
from pathlib import Path

import numpy as np
import pytest


def test_rexolite(permabench, measured):
    table = permabench(
        "extract", measured / "coax-rexolite/rexolite_PAL.txt",
        "--fixture", "coax", "--thickness", "149.89mm", "--band", "0.1GHz:8.5GHz", "--csv", "-",
    ).table  # fmt: skip
    assert table["eps_real"].size > 590
    assert np.abs(table["eps_real"] - 2.475).max() < 0.03
    assert np.median(table["eps_loss"]) == pytest.approx(0.002, abs=5e-4)
    assert (table["flags"] == "").mean() > 0.98


def test_air(permabench, measured):
    file = measured / "wr90/AIR_d1_0_d2_0_delta_165.S2P"
    table = permabench("extract", file, "--fixture", "WR90", "--thickness", "165mm", "--csv", "-").table
    assert np.abs(table["eps_real"] - 0.997).max() < 0.005


@pytest.mark.parametrize(
    ("name", "thickness", "offsets", "eps"),
    [
        ("FR4_d1_82_d2_81_delta_2", "2mm", "82mm:81mm", 4.29 - 0.14j),
        ("FR4_d1_82_d2_81_delta_2", "2mm", "81.81mm:80.81mm", 4.79 - 0.16j),
        ("GLASS_d1_82_d2_70.15_delta_5.85", "5.85mm", "82mm:70.15mm", 6.28 - 0.11j),
    ],
)
def test_thin_sheets_with_their_lengths_held(permabench, measured, name, thickness, offsets, eps):
    geometry = "--fixture", "WR90", "--thickness", thickness, "--offsets", offsets, "--u-offsets", "0"
    table = permabench("extract", measured / f"wr90/{name}.S2P", *geometry, "--csv", "-").table
    assert np.median(table["eps_real"]) - 1j * np.median(table["eps_loss"]) == pytest.approx(eps, abs=0.015)


def test_a_magnetic_sample_with_its_geometry_in_the_header(permabench, measured):
    table = permabench("extract", measured / "coax-magnetic/22-2.txt", "--magnetic", "--csv", "-").table
    theirs = np.loadtxt((measured / "coax-magnetic/22-2.prn").read_text().split("\n")[1:])
    assert np.median(np.hypot(table["eps_real"] - theirs[:, 1], table["eps_loss"] - theirs[:, 2])) < 0.03
    assert np.median(np.hypot(table["mu_real"] - theirs[:, 3], table["mu_loss"] - theirs[:, 4])) < 0.003


FR4 = "wr90/FR4_d1_82_d2_81_delta_2.S2P", "--fixture", "WR90", "--thickness", "2mm"


def test_fr4_with_the_empty_holder_and_no_offsets(permabench, measured):
    empty = measured / "wr90/AIR_d1_0_d2_0_delta_165.S2P"
    table = permabench("extract", measured / FR4[0], *FR4[1:], "--empty", empty, "--csv", "-").table
    assert np.median(table["eps_real"]) == pytest.approx(4.79, abs=0.1)
    assert (table["flags"] == "").all()


@pytest.mark.parametrize("lengths", [("--offsets", "82mm:81mm"), ()], ids=["stated", "none"])
def test_fr4_without_it_gives_its_own_holder(permabench, measured, lengths):
    ran = permabench("extract", measured / FR4[0], *FR4[1:], *lengths, "--csv", "-")
    eps, u = np.median(ran.table["eps_real"]), np.median(ran.table["u_eps_real"])
    assert "The data give a holder of 164." in ran.err and "Warning" not in ran.err
    assert abs(eps - 4.79) < min(0.2, 2 * u) and (ran.table["flags"] == "").all()


def test_a_measured_magnetic_sample_is_named_as_one(permabench, measured):
    assert (
        "Warning: The data fit a magnetic sample"
        in permabench("extract", measured / "coax-magnetic/22-2.txt").err
    )


def test_rexolites_spikes_are_flagged_and_a_fit_bridges_them(permabench, measured):
    command = (
        "extract",
        measured / "coax-rexolite/rexolite_PAL.txt",
        "--fixture",
        "coax",
        "--thickness",
        "149.89mm",
    )
    table = permabench(*command, "--magnetic", "--csv", "-").table
    spikes = np.abs(table["eps_real"] / 2.475 - 1) > 0.1
    assert spikes.sum() > 13
    assert all("ill_conditioned" in flags for flags in table["flags"][spikes])
    assert (table["flags"] == "").mean() > 0.75
    fitted = permabench(*command, "--magnetic", "--method", "fit", "--csv", "-").table
    assert np.abs(fitted["eps_real"] - 2.475).max() < 0.03
    assert np.abs(fitted["mu_real"] - 1).max() < 0.01


@pytest.mark.parametrize(
    "command",
    [
        "extract coax-magnetic/22-2.txt --magnetic",
        "extract coax-rexolite/rexolite_PAL.txt --fixture coax --thickness 149.89mm",
        "tds terahertz/lactose.csv --reference terahertz/ptfe.csv --thickness 1.26mm",
        "tds terahertz/Lactose.thz",
        "scalar glass/CLEAR_3.DAT",
    ],
)
def test_a_measured_file_goes_to_a_run_and_replays_to_the_same_table(permabench, measured, command):
    first = permabench(
        *(measured / word if "/" in word else word for word in command.split()),
        "--out",
        "a.run",
        "--csv",
        "-",
    )
    again = permabench("replay", "a.run", "--csv", "-")
    assert first.table["eps_real"].size > 100 and again.out == first.out
    assert re.findall("Warning: .*", again.err) == re.findall("Warning: .*", first.err)
    assert permabench("report", "a.run").status == 0
    assert "Uncertainty budget" in Path("a.html").read_text("utf-8")
