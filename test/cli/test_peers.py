"""`lc_ros peers`: the files it reads and writes. A fleet runs on them in ros/test_dds_settings.py."""

from xml.etree import ElementTree

import pytest

from lc_ros.cli.main import main
from lc_ros.model.examples import config_dir

CHAIN = "version: 1\ngrid: {rows: 1, columns: 3}\ndefaults: {states: [a, b], link: {ising: 1}}\n"
FIRST_TWO = "r0c0: 192.0.2.1\nR0C1: 192.0.2.2\n"


@pytest.fixture
def peers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "chain.yaml").write_text(CHAIN)

    def command(addresses, model="chain.yaml", out="out"):
        (tmp_path / "addresses.yaml").write_text(addresses)
        return main(["peers", str(model), "addresses.yaml", "--out", out, "--fast-dds", "2"])

    return command


def locators(name, kind):
    found = ElementTree.parse(f"out/{name}.xml").findall(f".//{{*}}{kind}//{{*}}udpv4")
    return [":".join(part.text for part in locator) for locator in found]


def test_a_robot_calls_its_machine_and_its_neighbours_and_the_desk_calls_all(peers, capsys):
    assert peers(FIRST_TWO + "r0c2: 192.0.2.2:7000") == 0
    assert "FASTRTPS_DEFAULT_PROFILES_FILE=" in capsys.readouterr().out
    assert locators("r0c0", "initialPeersList") == ["127.0.0.1:0", "192.0.2.2:7390"]
    assert locators("r0c1", "initialPeersList") == ["127.0.0.1:0", "192.0.2.1:7390", "192.0.2.2:7000"]
    assert locators("r0c2", "metatrafficUnicastLocatorList") == ["0.0.0.0:7000"]
    assert locators("operator-desk", "initialPeersList")[1:] == ["192.0.2.1:7390", "192.0.2.2:7390", "192.0.2.2:7000"]


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("", "has no address for r0c2"),
        ("r0c3: 192.0.2.3", "addresses.yaml:3: unknown robot 'r0c3'"),
        ("r0c2: 192.0.2.1", "addresses.yaml:3: r0c2: r0c0 has this address too"),
        *(
            (f"r0c2: {address}", "addresses.yaml:3: r0c2: expected one machine's IPv4 address")
            for address in ("", "amr.local", "192.0.2", "192.0.2.3/24", "192.0.2.3:80", "239.255.0.1", "[192.0.2.3]")
        ),
    ],
)
def test_bad_addresses_are_refused_before_anything_is_written(peers, tmp_path, capsys, line, complaint):
    assert peers(FIRST_TWO + line) == 1
    assert complaint in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_moving_fleet_and_a_folder_that_cannot_be_made_are_refused(peers, capsys):
    assert peers("", model=config_dir() / "moving.yaml") == 1
    assert "has `mobility`" in capsys.readouterr().err
    assert peers(FIRST_TWO + "r0c2: 192.0.2.3", out="chain.yaml") == 1
    assert "cannot write chain.yaml" in capsys.readouterr().err
