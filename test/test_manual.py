"""The manual's links lead somewhere, its tutorials run, and its reference lists what the nodes and commands take."""

import re
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from lc_ros.cli.main import COMMANDS, main
from support.terminal import running

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
MOST_WORDS = 22_000  # of the README and docs/
PATIENCE = 200


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose(page):
    return re.sub(r"```.*?```", "", read(page), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for link in re.findall(r"\]\(([^)]+)\)", prose(page)):
        if "://" not in link:
            path, _, anchor = link.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    broken = [(path, name) for path, name in links(page) if not path.exists() or (name and name not in anchors(path))]
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) - {path for path, _ in links(PAGES[0])} == set()


def test_files_name_only_pages_that_exist():
    files = [file for folder in ("lc_ros", "config", "launch", "benchmarks") for file in ROOT.glob(f"{folder}/**/*")]
    text = "".join(read(file) for file in files if file.suffix in (".py", ".yaml", ".xml"))
    assert {page for page in re.findall(r"docs/[\w/-]+\.md", text) if not (ROOT / page).exists()} == set()


def test_the_manual_is_short():
    assert sum(len(read(page).split()) for page in PAGES if page.name != "CONTRIBUTING.md") <= MOST_WORDS


def test_every_parameter_is_listed():
    source = "".join(read(file) for folder in ("nodes", "ros") for file in ROOT.glob(f"lc_ros/{folder}/**/*.py"))
    declared = set(re.findall(r'\.(?:setting|positive|numbers|_name)\(\s*"(\w+)"', source))
    assert len(declared) > 40
    assert {name for name in declared if f"`{name}`" not in read("docs/reference/parameters.md")} == set()


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_and_option_is_listed(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    usage, page = capsys.readouterr().out.partition("\n\n")[0], read("docs/reference/commands.md")
    assert f"`{command}" in page
    assert {option for option in re.findall(r"--[\w-]+", usage) if option not in page} == set()


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Runs a tutorial's blocks of commands, or those that match `only`, and returns what each printed."""
    shutil.copytree(ROOT / "config", tmp_path / "config")
    monkeypatch.chdir(tmp_path)

    def run(tutorial, only=""):
        printed = []
        with ExitStack() as terminals:
            for block in re.findall(r"```sh\n(.*?)\n```", read(f"docs/tutorials/{tutorial}.md"), re.DOTALL):
                is_left_out = "in place of ros2" in block if shutil.which("ros2") else block.startswith("ros2 ")
                if is_left_out or not re.search(only, block):
                    continue
                if "# keeps running" in block:
                    terminals.enter_context(running(block, stdout=subprocess.DEVNULL))
                else:
                    printed.append(subprocess.check_output(["bash", "-ec", block], text=True, timeout=PATIENCE))
        return printed

    return run


@pytest.mark.ros
@pytest.mark.long
class TestTutorials:
    """That for Nav2 runs in test_walk_through.py."""

    @pytest.fixture(autouse=True)
    def needs_the_command(self):
        pytest.importorskip("lc_ros.msg")
        if not shutil.which("lc_ros"):
            pytest.skip("needs lc_ros on the PATH")

    def test_a_grid(self, follow):
        solved, watched = follow("grid")
        assert solved.count("congested=0.150") == 6
        assert "6 exact" in watched
        assert watched.count("reroute") >= 2

    def test_gazebo_s_files(self, follow):
        assert follow("gazebo", only="lc_ros world") == ["world/world.sdf\nworld/bridge.yaml\n"]

    def test_a_sensor(self, follow):
        assert float(re.search(r"'congested': ([\d.]+)", follow("sensor")[-1])[1]) > 0.6
        assert len(Path("barrier.py").read_text().splitlines()) <= 20

    def test_logs(self, follow):
        fitted, replayed, scored = follow("logs")
        assert "Links help" in fitted and "about 5.0 times" in fitted
        slowdown = re.search(r"slowdown: .*jammed: ([\d.]+)", Path("fitted.yaml").read_text())[1]
        assert float(slowdown) == pytest.approx(5, abs=0.3)
        assert "better than the first" in replayed
        assert "own filter" in scored

    def test_deployment(self, follow):
        checked, peers = follow("deployment", only="lc_ros (split|peers)")
        assert "profiles for 12 robots" in peers
        assert "12 robots" in checked and "0 problems" in checked

    def test_security_s_keys(self, follow):
        pytest.importorskip("sros2")
        follow("security", only="keystore/enclaves|create_keystore")
        assert (Path("amr1-keystore/enclaves/amr1/lc_node") / "permissions.p7s").stat().st_size
        assert Path("keystore/enclaves/lc/operator/key.pem").exists()

    def test_trouble(self, follow):
        given, lifted = follow("trouble")
        assert "r1c1 held congested and closed" in given and "amr3 muted until lifted" in given
        assert lifted.endswith("no orders\n")
