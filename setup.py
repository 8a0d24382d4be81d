"""The pip build: the Python code and, wherever ROS 2 wheels and a compiler allow it, the compiled messages.

A build cannot see which extras were asked for, so it tries the messages for every install. LC_ROS_WHEELS picks the
distribution (kilted or jazzy), or ``none`` to leave them out. colcon uses CMakeLists.txt and ignores this file.
"""

import importlib.util
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

WHEELS = os.environ.get("LC_ROS_WHEELS") or "kilted"
PACKAGE = ElementTree.parse("package.xml")
RUNTIME = "rclpy[fastrtps] diagnostic-msgs geometry-msgs nav-msgs sensor-msgs std-msgs visualization-msgs"
GENERATORS = ("ros-ament-", "ros-rosidl-", "ros-builtin-interfaces", "ros-python-cmake-module")


def requirements(name: str) -> list[str]:
    return [line for line in Path(f"requirements/{name}.txt").read_text().splitlines() if not line.startswith("#")]


def pinned(names: str) -> list[str]:
    versions = dict(line.split("==") for line in requirements(WHEELS))
    return [f"ros-{name}=={versions['ros-' + name.partition('[')[0]]}" for name in names.split()]


def missing() -> str | None:
    """What the messages need and this machine lacks."""
    if WHEELS == "none":
        return "a distribution in LC_ROS_WHEELS"
    libc, version = platform.libc_ver()
    if (platform.machine(), libc) != ("x86_64", "glibc") or [int(part) for part in version.split(".")[:2]] < [2, 28]:
        return "x86_64 Linux with glibc 2.28"
    if platform.python_implementation() != "CPython" or sys.version_info[:2] > (3, 14):
        return "CPython 3.10 to 3.14"
    compilers = (os.environ.get("CC") or "cc", os.environ.get("CXX") or "c++")
    if not all(shutil.which(command.split()[0]) for command in compilers):
        return "a C and CXX compiler"
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        return "the Python headers"
    return None


class BuildMessages(build_ext):
    """Drives CMake, then adds the Python part of its result to the package and the rest to the prefix."""

    def run(self) -> None:
        if self.editable_mode:
            self.warn("an editable install has no ROS messages: develop with ./run or colcon")
            return
        build, staged = Path(self.build_temp, "build"), Path(self.build_temp, "staged")
        ros = Path(importlib.util.find_spec("rosidl_adapter").origin).parents[4]
        env = os.environ | {"AMENT_PREFIX_PATH": str(ros), "CMAKE_PREFIX_PATH": str(ros)}
        options = {
            "BUILD_TESTING": "OFF",
            "CMAKE_BUILD_TYPE": "Release",
            "CMAKE_INSTALL_PREFIX": staged,
            "CMAKE_UNITY_BUILD": "ON",
            "LC_ROS_INSTALL_SOURCES": "OFF",
            "PYTHON_INSTALL_DIR": "python",
            "Python3_EXECUTABLE": sys.executable,
        }
        definitions = [f"-D{name}={value}" for name, value in options.items()]
        subprocess.run(["cmake", "-S", ".", "-B", build, "-G", "Ninja", *definitions], env=env, check=True)
        subprocess.run(["cmake", "--build", build, "--target", "install"], env=env, check=True)

        ignore = shutil.ignore_patterns("*.c", "__pycache__")
        shutil.copytree(staged / "python/lc_ros", Path(self.build_lib, "lc_ros"), ignore=ignore, dirs_exist_ok=True)
        # The libraries are opened by bare name, and <prefix>/lib is where the ROS wheels look.
        patterns = ("lib/*.so", "lib/lc_ros/*", "share/lc_ros/package.xml", "share/lc_ros/msg/*")
        for pattern in (*patterns, "share/ament_index/*/packages/*", "share/ament_index/*/rosidl_interfaces/*"):
            for file in staged.glob(pattern):
                self.distribution.data_files.append((str(file.parent.relative_to(staged)), [os.path.relpath(file)]))


if WHEELS not in ("kilted", "jazzy", "none"):
    sys.exit(f"LC_ROS_WHEELS is {WHEELS!r}; it must be kilted, jazzy or none")

if need := missing():
    print(f"lc_ros: building without ROS, which needs {need}; solve, plan and the API still work", file=sys.stderr)
    # pip hides what a build prints. This version cannot exist, so asking for [ros] fails with the reason in sight.
    ros_extra = ["ros-rclpy==0+lc_ros.with.ros.needs." + need.replace(" ", ".")]
    messages = {}
else:
    ros_extra = pinned(RUNTIME)
    generators = [pin for pin in requirements(WHEELS) if pin.startswith(GENERATORS)]
    messages = {
        "setup_requires": [*generators, "catkin-pkg", "empy==3.3.4", "cmake<4", "ninja"],
        "ext_modules": [Extension("lc_ros.msg", [])],
        "cmdclass": {"build_ext": BuildMessages},
    }

# Not in ./build, which is colcon's, and where files of an earlier build would slip into the wheel.
with tempfile.TemporaryDirectory() as scratch:
    setup(
        version=PACKAGE.findtext("version"),
        description=PACKAGE.findtext("description"),
        install_requires=requirements("runtime"),
        entry_points={
            "console_scripts": [
                "lc_ros = lc_ros.cli.main:main",
                *(f"{folder.name} = lc_ros.nodes.main:{folder.name}" for folder in Path("lc_ros/nodes").glob("lc_*")),
            ]
        },
        extras_require={
            "ros": ros_extra,
            "bags": requirements("bags"),
            "test": requirements("test") + requirements("bags"),
            "bench": ["pgmpy", "pyagrum", "pytoulbar2"],
        },
        data_files=[
            (f"share/lc_ros/{file.parent}", [str(file)])
            for file in sorted([*Path("config").rglob("*"), *Path("launch").glob("*.py")])
            if file.is_file()
        ],
        options={"build": {"build_base": scratch}},
        **messages,
    )
