"""Options that several commands share."""

import argparse
import math
import re
import sys
from dataclasses import replace
from typing import Any

from lc_ros.formats.load import load_evidence, load_model, load_plan
from lc_ros.formats.logs import load_log
from lc_ros.history.log import Log
from lc_ros.model.model import METHODS, OBJECTIVES, Model

_SPELLINGS_SHOWN = 12


def positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
    return value


def count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    if not positive(text).is_integer():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(positive(text))


def roles(text: str) -> dict[str, str]:
    """As `time=Started,name=3`."""
    pairs = [part.partition("=") for part in re.split(r",(?=[^,=]*=)", text)]
    if not all(role.strip() and sign for role, sign, _ in pairs):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form ROLE=HEADING,ROLE=HEADING")
    return {role.strip(): heading.strip() for role, _, heading in pairs}


_OPTIONS: dict[str, dict[str, Any]] = {
    "model": {"metavar": "MODEL", "help": "a YAML model or a pairwise UAI file"},
    "log": {"metavar": "LOG", "help": "a table or a ROS bag of readings, states, attempts at edges or poses"},
    "--columns": {"metavar": "ROLE=HEADING,...", "type": roles, "help": "the log's columns, as time=Started,name=3"},
    "--truth": {"metavar": "FILE", "help": "the true states, if they are not in the log"},
    "--evidence": {"metavar": "FILE", "help": "a YAML, JSON or UAI evidence file, in place of the model's evidence"},
    "--method": {"choices": METHODS, "help": "default: the model's, else local"},
    "--max-table": {"metavar": "ENTRIES", "type": count, "help": "the table budget"},
    "--minimize": {"choices": OBJECTIVES, "help": "default: the model's, else latency"},
    "--map": {"action": "store_true", "default": None, "help": "also find a best joint assignment, and decide from it"},
    "--plan": {"metavar": "FILE", "help": "use the tree that `plan --json` wrote"},
    "--plot": {"metavar": "FILE", "help": "draw the result, as .png, .svg or .pdf"},
    "--namespace": {"default": "/", "help": "the ROS namespace that holds the robots' namespaces"},
    "--times": {"action": "store_true", "help": "observe lanes by driving times, in place of lidar"},
    "--web": {"action": "store_true", "help": "also show it in a browser, until Ctrl-C"},
    "--act": {"action": "store_true", "help": "let the page report and hold places, and mute robots"},
    "--json": {"action": "store_true", "help": "print one JSON object"},
}


def add(parser: argparse.ArgumentParser, *names: str) -> None:
    for name in names:
        parser.add_argument(name, **_OPTIONS[name])


def overrides(args: argparse.Namespace) -> dict[str, Any]:
    """The settings that the command line gives."""
    names = {"method": "method", "max_table": "max_table", "minimize": "minimize", "joint": "map"}
    return {name: value for name, option in names.items() if (value := getattr(args, option, None)) is not None}


def model_from(args: argparse.Namespace) -> Model:
    """The model, changed by whichever options the command has."""
    model = load_model(args.model).with_settings(**overrides(args))
    if getattr(args, "evidence", None):
        model = replace(model, evidence=load_evidence(args.evidence, model))
    if getattr(args, "plan", None):
        model = model.with_settings(given=load_plan(args.plan, model))
    if model.spellings:
        shown = [f"{name!r} as {legal}" for name, legal in list(model.spellings.items())[:_SPELLINGS_SHOWN]]
        more = f", ... (`plan --json` lists all {len(model.spellings)})" if len(model.spellings) > len(shown) else ""
        print(f"lc_ros: spelling {', '.join(shown)}{more}", file=sys.stderr)
    return model


def log_from(args: argparse.Namespace, model: Model) -> Log:
    """The log, after saying what was taken from it."""
    log = load_log(args.log, model, args.truth, args.namespace, args.columns)
    for account in log.accounts:
        print(f"lc_ros: {account}", file=sys.stderr)
    return log
