"""Take the picture of the live page again, from the deliveries demo: ./run exec python docs/pictures/screenshot.py"""

import sys
from pathlib import Path
from time import sleep

sys.path.append(str(Path(__file__).resolve().parents[1] / "test"))

from support.browser import chromium, emulate, serving

PICTURE, SECONDS = Path(__file__).with_name("web.png"), 60

with serving("demo", "deliveries", "--web", "--seed", 81) as (_, address):
    sleep(SECONDS)
    with chromium() as browser:
        emulate(browser, 1280, 760)
        browser.get(address)
        browser.implicitly_wait(60)
        browser.find_element("css selector", "#places i:not([hidden]) ~ button").click()
        browser.find_element("css selector", "#steps li")
        while "⚠" in browser.find_element("id", "summary").text:  # starting Chromium may have held up a robot
            sleep(1)
        browser.save_screenshot(str(PICTURE))
