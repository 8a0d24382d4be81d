"""Where the shipped example models and other configuration files are."""

from pathlib import Path


def config_dir() -> Path:
    """The shipped ``config`` folder: beside the sources, or under ``share`` of the prefix they are installed in."""
    here = Path(__file__).resolve()
    for folder in (here.parents[2] / "config", *(prefix / "share/lc_ros/config" for prefix in here.parents)):
        if (folder / "loopback.xml").is_file():
            return folder
    raise FileNotFoundError(f"lc_ros is installed without its config folder: no share/lc_ros/config above {here}")
