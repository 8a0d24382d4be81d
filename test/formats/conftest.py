import pytest

from lc_ros.formats.load import load_model
from lc_ros.model.errors import ModelError, warnings_to


@pytest.fixture
def write(tmp_path):
    def write(content, name="model.yaml"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def load(write):
    return lambda content, name="model.yaml", **options: load_model(write(content, name), **options)


@pytest.fixture
def layout(write):
    """A model's text, with the layout file written beside it."""
    head = "version: 1\ndefaults: {states: [a, b], link: {ising: 1}}\n"
    return lambda content, options="": f"{head}layout: {{file: {write(content, 'floor.txt').name}, {options}}}\n"


@pytest.fixture
def refusal(load, tmp_path):
    """The message with which a model is refused, without the folder."""

    def refusal(*arguments, **options):
        with pytest.raises(ModelError) as caught:
            load(*arguments, **options)
        return str(caught.value).replace(f"{tmp_path}/", "")

    return refusal


@pytest.fixture
def warned(load, tmp_path):
    """A model, and the warnings that loading it gives, without the folder."""

    def warned(*arguments, **options):
        heard = []
        with warnings_to(heard.append):
            model = load(*arguments, **options)
        return model, [message.replace(f"{tmp_path}/", "") for message in heard]

    return warned


@pytest.fixture(scope="session")
def meaning():
    """All that a model says, in a form that no order of robots, links or states changes."""

    def meaning(model):
        def named(robot, values):
            return dict(zip(robot.states, values.round(12).tolist(), strict=True))

        robots = {
            name: (
                named(robot, robot.log_potential(model.evidence.get(name))),
                {reading: named(robot, row) for reading, row in robot.sensor.items()},
                {action: named(robot, row) for action, row in robot.actions.items()},
                robot.safe_action,
                robot.position,
            )
            for name, robot in model.variables.items()
        }
        links = {
            frozenset([(a, state), (b, other)]): value
            for a, b in model.links
            for state, row in zip(model.variables[a].states, model.log_table((a, b)), strict=True)
            for other, value in named(model.variables[b], row).items()
        }
        return robots, links, model.settings, model.mobility

    return meaning
