"""The page in real Chromium, against real nodes."""

import json
import signal
import subprocess
from urllib.request import ProxyHandler, build_opener

import pytest

pytest.importorskip("lc_ros.msg")

from geometry_msgs.msg import PoseWithCovarianceStamped

from lc_ros.client import Client, by_place
from lc_ros.formats.load import load_model
from lc_ros.launching.process import robot_process
from support.browser import chromium, emulate, serving
from support.cases import Skipped
from support.ros import PAPER, PATIENCE, lc_node, lc_ros

pytestmark = pytest.mark.ros

JAM = "<b>jam</b>"
SQUARE = f"""version: 1
fleet: [ann, bob, eve]
layout: {{file: corners.csv, range: 4, variables: lanes}}
defaults:
  states: [clear, "{JAM}"]
  base_rate: [0.8, 0.2]
  sensor: {{free: [0.9, 0.1], blocked: [0.1, 0.9]}}
  link: {{ising: 0.5}}
"""
# How many pixels of a canvas have one of the page's colours.
PIXELS = """
const canvas = document.querySelectorAll("canvas")[arguments[0]];
const wanted = getComputedStyle(canvas).getPropertyValue(arguments[1]).match(/\\w\\w/g).map((x) => parseInt(x, 16));
const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
return data.filter((_, k) => k % 4 === 0 && wanted.every((value, c) => data[k + c] === value)).length;
"""
opened = build_opener(ProxyHandler({})).open


class Page:
    def __init__(self, browser, probe):
        self.browser, self._probe = browser, probe

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def text(self, selector):
        return " ".join(self.find(selector).get_property("innerText").split())

    def shows(self, selector, text):
        try:
            self._probe.wait(lambda: text in self.text(selector))
        except AssertionError:
            pytest.fail(f"{selector} has {self.text(selector)!r}, and not {text!r}")

    def pixels(self, canvas, colour):
        return self.browser.execute_script(PIXELS, canvas, f"--{colour}")


@pytest.fixture(scope="module")
def browser():
    try:
        with chromium() as running:
            yield running
    except Skipped as reason:
        pytest.skip(str(reason))


@pytest.fixture
def page(browser, probe):
    emulate(browser, 1100, 900)
    yield Page(browser, probe)
    browser.get("about:blank")
    assert [entry for entry in browser.get_log("browser") if entry["source"] != "network"] == []


@pytest.fixture
def square(tmp_path):
    (tmp_path / "corners.csv").write_text("name,x,y\na,0,0\nb,4,0\nc,4,4\nd,0,4\n")
    (tmp_path / "square.yaml").write_text(SQUARE)
    (tmp_path / "other.yaml").write_text(SQUARE.replace("0.5", "0.6"))
    return tmp_path / "square.yaml"


def test_an_operator_sees_why_acts_and_is_told_of_every_loss(supervisor, probe, page, square):
    from selenium.webdriver import Keys

    supervisor.start([lc_node(square, "ann"), lc_node(square, "bob"), lc_node(square.with_name("other.yaml"), "eve")])
    supervisor.start([robot_process(square, "ann", {}, node="lc_scan")])
    with Client("bob") as bob:
        chance = by_place(bob.observe(place="c_d", reading="blocked", age=600, timeout=PATIENCE))["c_d"][JAM]
    fixes = probe.publisher(PoseWithCovarianceStamped, "/bob/amcl_pose")
    probe.node.create_timer(0.5, lambda: fixes.publish(PoseWithCovarianceStamped()))

    with serving("web", square, "--port", 0, "--act") as (server, address):
        page.browser.get(address)
        page.shows("#robots", "eve on another map")
        page.shows("#robots", "ann not sensing: no usable scans")
        probe.wait(lambda: page.pixels(1, "accent"))  # bob
        page.find("#search").send_keys("C_D", Keys.ENTER)
        page.shows("#readings", "bob blocked 10 min ago")  # from before the page
        assert page.text("#chance") == f"{chance:.0%} {JAM}"
        assert page.text("#steps") == "Base rate 20% Own readings odds ×9 69% Neighbours 69%"
        assert [probe.node.count_subscribers(f"/{robot}/places") for robot in ("ann", "bob", "eve")].count(1) == 1

        page.find("#floor").send_keys(Keys.DOWN)
        page.shows("#place", "a_b")
        page.shows("#readings", "Nobody has observed it")
        assert "Own readings 20% Neighbours odds ×" in page.text("#steps")
        page.find("#report").click()
        page.shows("#readings", f"{JAM} for certain")
        probe.wait(lambda: page.pixels(0, "high"))

        supervisor.kill("eve")
        page.shows("#robots", "eve silent")
        page.find("#state").send_keys("clear")
        page.find("#hold").click()
        page.shows("#steps", "The hold certain 0%")
        page.shows("#outcome", "2 robots have confirmed")
        page.find("#lift").click()
        page.shows("#chance", "100%")
        first, second = ("ann", "bob") if "beliefs of ann" in page.text("#summary") else ("bob", "ann")
        page.find(f"[aria-label='Mute {second}']").click()
        page.shows("#robots", f"{second} muted")

        supervisor.kill(first)
        page.shows("#summary", f"1 of 3 robots heard · exact beliefs of {second}")
        server.send_signal(signal.SIGSTOP)
        try:
            page.shows("#alarm", "The server does not answer")
            probe.wait(lambda: not page.pixels(0, "high"))
        finally:
            server.send_signal(signal.SIGCONT)
        page.shows("#chance", "100%")
        supervisor.kill(second)
        page.shows("#alarm", "No robot is heard")
        probe.wait(lambda: not page.pixels(0, "high"))
        assert (page.text("#chance"), page.text("#steps"), "%" in page.text("#places")) == ("no belief", "", False)
    assert server.returncode == 0


@pytest.mark.long
def test_on_a_tablet_the_tree_and_the_cutset_form_again(supervisor, probe, page):
    rim = ",".join(load_model(PAPER).variables.keys() - {"n5"})
    supervisor.start([lc_node(PAPER, rim, name="rim"), lc_node(PAPER, "n5")])
    emulate(page.browser, 800, 1100, "dark", touch=True)

    def has_network(links, cuts):
        robots = json.load(opened(f"{address}now"))["robots"]
        counts = [sum(len(robot.get(key, ())) for robot in robots) for key in ("neighbours", "tree", "cuts")]
        return counts == [2 * links, 2 * (links - cuts), cuts] and page.pixels(1, "cutset")

    with serving("web", PAPER, "--port", 0) as (_, address):
        page.browser.get(address)
        probe.wait(lambda: has_network(links=12, cuts=4))
        with Client("n5") as n5:
            n5.observe(likelihood=[1, 3], timeout=PATIENCE)
        floor = page.find("#floor").rect
        tap = {"x": floor["x"] + floor["width"] / 2, "y": floor["y"] + floor["height"] / 2}
        for kind, points in (("touchStart", [tap]), ("touchEnd", [])):
            page.browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        page.shows("#steps", "Own readings odds ×3")
        assert (page.text("#place"), page.find("#report").is_displayed()) == ("n5", False)
        assert page.browser.execute_script("return document.documentElement.scrollWidth") == 800

        supervisor.kill("n5")
        page.shows("#robots", "n5 silent")
        probe.wait(lambda: has_network(links=8, cuts=1))
        assert page.text("#chance") == "no belief"
        supervisor.start([lc_node(PAPER, "n5")])
        probe.wait(lambda: has_network(links=12, cuts=4))


@pytest.mark.long
def test_another_model_and_a_port_in_use_get_one_message_each(supervisor, page, square):
    supervisor.start([lc_node(square.with_name("other.yaml"), "ann,bob")])
    with serving("web", square, "--port", 0, stderr=subprocess.PIPE) as (server, address):
        page.browser.get(address)
        page.shows("#alarm", "The fleet runs another model")
        second = lc_ros("web", square, "--port", address.split(":")[2].strip("/"))
        assert (second.returncode, second.stderr.count("\n"), "in use" in second.stderr) == (1, 1, True)
        server.send_signal(signal.SIGINT)
        assert server.stderr.read().count("the fleet runs another model") == 1


@pytest.mark.long
def test_the_demo_serves_the_page_with_routes(probe):
    with serving("demo", "--web", "deliveries") as (_, address):
        probe.wait(lambda: any(robot.get("route") for robot in json.load(opened(f"{address}now"))["robots"]))
        assert opened(f"{address}map.png").read().startswith(b"\x89PNG")
