"""Write a Gazebo world and its ros_gz_bridge configuration for a grid or a route graph."""

import argparse
import os
from pathlib import Path

from lc_ros.cli import options
from lc_ros.sim.gazebo.files import write_files
from lc_ros.sim.gazebo.world import RELEASES, RENDER_ENGINES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "model")
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="for world.sdf and bridge.yaml")
    parser.add_argument("--seed", type=int, default=0, help="of the obstructions, or of the first jams")
    parser.add_argument("--gazebo", choices=RELEASES, help="default: fortress if ROS_DISTRO is humble, else harmonic")
    parser.add_argument("--render-engine", choices=RENDER_ENGINES, help="default: ogre2 on harmonic, ogre on fortress")
    parser.add_argument("--stamped", action="store_true", help="bridge cmd_vel as TwistStamped")


def run(args: argparse.Namespace) -> int:
    model = options.model_from(args)
    release = RELEASES[args.gazebo or ("fortress" if os.environ.get("ROS_DISTRO") == "humble" else "harmonic")]
    release = release._replace(render_engine=args.render_engine or release.render_engine)
    print(*write_files(args.out, model, release, seed=args.seed, stamped=args.stamped), sep="\n")
    return 0
