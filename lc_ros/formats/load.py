"""Where models, evidence and plans come in. Every failure is a ModelError: "file:line: key: cause; fix"."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from lc_ros.formats.foreign import refuse_foreign
from lc_ros.formats.models import uai
from lc_ros.formats.models.document import read_model
from lc_ros.formats.models.evidence import read_evidence, read_evidence_file
from lc_ros.formats.models.graph_object import describe_graph
from lc_ros.formats.models.settings import check_file_version, read_given_tree
from lc_ros.formats.source import Source
from lc_ros.formats.value import Fields, Value
from lc_ros.formats.yaml_tree import parse_yaml
from lc_ros.model.errors import ModelError
from lc_ros.model.model import GivenTree, Model
from lc_ros.model.variable import Evidence, Variable


def load_model(path: str | os.PathLike[str], *, robot: str | None = None) -> Model:
    """Read a YAML model or a pairwise UAI file.

    A file that lists only `robot` may link it to robots that it does not describe. With ANY_ROBOT, any may.
    """
    source = Source.read(path)
    if uai.is_model(source):
        return uai.read_model(source)
    try:
        return read_model(parse_yaml(source), Path(path).parent, robot)
    except ModelError:
        refuse_foreign(source)
        raise


def load_evidence(path: str | os.PathLike[str], model: Model) -> dict[str, Evidence]:
    """Read evidence for the variables of `model` from a UAI, YAML or JSON file."""
    source = Source.read(path)
    if uai.is_evidence(source):
        return uai.read_evidence(source, model)
    return read_evidence_file(parse_yaml(source), model)


def load_plan(path: str | os.PathLike[str], model: Model) -> GivenTree:
    """Read the associated tree that `lc_ros plan --json` printed for `model`."""
    document = parse_yaml(Source.read(path))
    fields = Fields(document, ((key.casefold(), value) for key, value in document.items()))
    if "version" in fields:
        check_file_version(fields["version"])
    given = read_given_tree(fields["tree"], Value(), fields["cuts"], model.names, model.links)
    return replace(given, bridges=tuple(value.link(model.names) for value in fields.optional("bridges").elements()))


def parse_evidence(value: object, variable: Variable) -> Evidence:
    """One variable's evidence from a name, a list of likelihoods, a mapping as in a model file, or None."""
    return read_evidence(Value(data=value, key=f"evidence for {variable.name}"), variable)


def from_networkx(graph: Any, **defaults: object) -> Model:
    """A model with a variable per node and a link per edge. `defaults` are the keys of a file's `defaults` section.

    Node attributes named as a variable's keys, and the edge attributes ising, potts and table, override them.
    """
    document, spellings = describe_graph(graph, defaults)
    return replace(read_model(document, Path()), spellings=spellings)
