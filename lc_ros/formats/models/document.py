"""The model file's top level: which sections there are and how they come together."""

from dataclasses import replace
from pathlib import Path

from lc_ros.formats.layouts.grid import read_grid
from lc_ros.formats.layouts.layout import read_layout
from lc_ros.formats.layouts.outline import Outline
from lc_ros.formats.models.cycle import with_cycle
from lc_ros.formats.models.edge_times import read_edge_times
from lc_ros.formats.models.evidence import read_evidence_section
from lc_ros.formats.models.links import Stated, read_default_link, read_links
from lc_ros.formats.models.settings import FILE_VERSION, check_file_version, read_mobility, read_settings
from lc_ros.formats.models.variables import SHARED_KEYS, Defaults, legal_name
from lc_ros.formats.value import Value
from lc_ros.model.errors import ModelError, some, warn, warnings_to
from lc_ros.model.limits import MAX_MEMBERS, MAX_VARIABLES
from lc_ros.model.model import Model
from lc_ros.model.names import Names
from lc_ros.model.variable import Variable

# A new section is a name here, a function from its Value to a field of Model, and a line at the end of _assemble.
_NETWORK = ("version", "fleet", "defaults", "grid", "layout", "robots", "places", "links")
SECTIONS = (*_NETWORK, "evidence", "inference", "mobility", "cycle", "edges", "outvote")
ANY_ROBOT = "*"  # in place of a robot's name: the file may be the own file of whichever robot it lists


def read_model(document: Value, folder: Path, robot: str | None = None) -> Model:
    """`folder` is where a layout's path starts; `robot` is the one that this may be the own file of.

    If the model fails or lacks `robot`, its layout gets a second chance under the first release's rules.
    """
    sections = _read_sections(document)
    if sections["layout"].is_null or not sections["fleet"].is_null:
        return _assemble(document, sections, folder, robot)

    def attempt(as_first_release: bool) -> tuple[Model | ModelError, list[str]]:
        doubts: list[str] = []
        try:
            with warnings_to(doubts.append):
                return _assemble(document, sections, folder, robot, as_first_release), doubts
        except ModelError as error:
            return error, doubts

    def serves(outcome: Model | ModelError) -> bool:
        is_free = robot in (None, ANY_ROBOT)
        return isinstance(outcome, Model) and (is_free or outcome.spelling(str(robot)) in outcome.variables)

    outcome, doubts = attempt(as_first_release=False)
    if not serves(outcome):
        cause = outcome if isinstance(outcome, ModelError) else sections["layout"].error(f"has no robot {robot}")
        model, earlier = attempt(as_first_release=True)
        if isinstance(model, Model) and (cause is outcome or serves(model)):
            outcome, doubts = model, [*earlier, _read_as_before(cause, model)]
    for doubt in doubts:
        warn(doubt)
    if isinstance(outcome, ModelError):
        raise outcome
    return outcome


def _read_as_before(error: ModelError, model: Model) -> str:
    """The warning for a model that fails with `error`, but loads if its layout is read as the first release did."""
    assert model.layout is not None
    robots = some(model.variables, 4)
    doubt = f"{error}. Meanwhile the layout is read as the first release read it, with the robots {robots}"
    if str(error).startswith(f"{model.layout.file}:"):  # the error's own advice applies
        return doubt
    keys = "`unit: m`" if model.layout.format == "positions" else "`header: false` if it has no header"
    return f"{doubt}. To keep that, give the layout `columns` ({', '.join(model.layout.columns)}) and {keys}"


def _assemble(
    document: Value, sections: dict[str, Value], folder: Path, robot: str | None, as_first_release: bool = False
) -> Model:
    default_fields = sections["defaults"].fields(*SHARED_KEYS, "link")
    defaults = Defaults(default_fields)
    link = default_fields.optional("link")
    default_link = None if link.is_null else read_default_link(link, defaults.variable)

    outline = _read_outline(sections, folder, as_first_release)
    drawn = outline or Outline(file="")
    fleet = _read_fleet(sections)
    kind = "place" if fleet else "robot"
    variables = _read_variables(sections[f"{kind}s"], kind, outline, defaults)
    if not variables and (fleet or sections["mobility"].is_null):
        raise document.error(f"the model has no {kind}s; give `grid`, `layout` or `{kind}s`")
    names = Names(kind, variables, drawn.draft.spellings)
    is_own = robot == ANY_ROBOT or (robot is not None and names.find(robot) is not None)
    alone = is_own and outline is None and not fleet and len(variables) == 1
    links = read_links(sections["links"], drawn.links, default_link, variables, names, alone)
    everyone = Names("robot", dict.fromkeys([*variables, *(end for link in links for end in link)])) if alone else names

    model = replace(
        drawn.draft,
        variables=variables,
        links=links,
        default_variable=defaults.variable,
        default_link=default_link.potential if default_link else None,
        evidence=read_evidence_section(sections["evidence"], variables, names),
        settings=read_settings(sections["inference"], everyone, links),
        mobility=None if sections["mobility"].is_null else read_mobility(sections["mobility"]),
        fleet=fleet,
        outvote=not sections["outvote"].is_null and sections["outvote"].flag(),
    )
    if model.mobility and not fleet:
        _check_meetings(sections["mobility"], model, default_link)
    return with_cycle(replace(model, edges=read_edge_times(sections["edges"], model)), sections["cycle"])


def _read_fleet(sections: dict[str, Value]) -> tuple[str, ...]:
    section = sections["fleet"]
    if section.is_null:
        if not sections["places"].is_null:
            raise sections["places"].error("needs robots to observe them; add `fleet: [NAME, ...]`")
        if not sections["outvote"].is_null and sections["outvote"].flag():
            raise sections["outvote"].error("needs a `fleet`, whose robots observe the same places")
        return ()
    if not sections["robots"].is_null:
        raise sections["robots"].error("with a `fleet`, the variables are places; rename this key to `places`")
    if not (section.is_list and section.elements()):
        raise section.expected("a list of one or more robots, such as [amr1, amr2]")
    return tuple(legal_name(*named) for named in section.distinct("robot", MAX_MEMBERS, fold=str.casefold))


def _read_sections(document: Value) -> dict[str, Value]:
    """Every section, null where the file has none. The version comes first: a newer file has keys unknown here."""
    if not document.is_mapping:
        raise document.error(
            f"expected a model that starts with `version: {FILE_VERSION}`; "
            "a file of positions or links is not one, but a model's `layout` can name it"
        )
    for key, value in document.items():
        if key.casefold() == "version":
            check_file_version(value)
    sections = document.keyed(Names("key", SECTIONS))
    if "version" not in sections:
        raise document.error(f"the key `version` is missing; add `version: {FILE_VERSION}`")
    return {key: sections.optional(key) for key in SECTIONS}


def _read_outline(sections: dict[str, Value], folder: Path, as_first_release: bool) -> Outline | None:
    grid, layout = sections["grid"], sections["layout"]
    if layout.is_null:
        return None if grid.is_null else read_grid(grid)
    if not grid.is_null:
        raise layout.error("the model has both `grid` and `layout`; keep one")
    return read_layout(layout, folder, not sections["fleet"].is_null, as_first_release)


def _read_variables(section: Value, kind: str, outline: Outline | None, defaults: Defaults) -> dict[str, Variable]:
    if outline is not None:
        own = section.keyed(Names(kind, outline.variables, outline.draft.spellings))
        return {name: defaults.variable_with(name, own.optional(name), at) for name, at in outline.variables.items()}
    listed = section.distinct(kind, MAX_VARIABLES)
    listed = [(name, replace(value, data=None)) for name, value in listed] if section.is_list else listed
    return {legal_name(name, own, kind): defaults.variable_with(name, own, None) for name, own in listed}


def _check_meetings(section: Value, model: Model, default_link: Stated | None) -> None:
    """Moving robots that are variables link as they meet. Those of a fleet exchange observations, and need no link."""
    if default_link is None:
        raise section.error("robots that meet use the default link, and there is none; add `link` to `defaults`")
    if model.default_variable is not None:
        with default_link.where.blamed():
            default_link.potential.log_table(model.default_variable.states, model.default_variable.states)
    elif not model.variables:
        raise section.error("no robot is listed and none can join; add `states` to `defaults`")
