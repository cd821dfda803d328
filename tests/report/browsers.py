"""Headless browsers that can reach nothing but files and loopback, and ways to read a page."""

import base64
import io
import json
import os
import shutil
import sys
import warnings
from contextlib import contextmanager

import pytest
from selenium import webdriver
from selenium.webdriver.common.actions.action_builder import ActionBuilder

import rivernet as rn
from folders import ROOT
from rivernet.cli.app import main

# Where .ci/run puts what pip cannot install.
AXE = ROOT / ".venv/node_modules/axe-core/axe.min.js"
_FIREFOX = ROOT / ".venv/firefox/bin"
_PATH = os.pathsep.join([str(_FIREFOX / "FirefoxApp"), str(_FIREFOX), os.environ["PATH"]])


def missing(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def _program(*names):
    found = (path for name in names if (path := shutil.which(name, path=_PATH)))
    return next(found, None) or missing(names[0])


@contextmanager
def chromium(downloads):
    service, options = webdriver.ChromeService(_program("chromedriver")), webdriver.ChromeOptions()
    for flag in ("headless=new", "disable-gpu", "disable-background-networking"):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, service) as driver:
        yield driver


@contextmanager
def firefox(downloads):
    service, options = webdriver.FirefoxService(_program("geckodriver")), webdriver.FirefoxOptions()
    options.binary_location = _program("firefox", "firefox-esr")
    options.add_argument("-headless")
    options.enable_bidi = True  # Without it no window is narrower than 500 pixels.
    options.set_preference("network.dns.disabled", True)
    options.set_preference("browser.download.folderList", 2)
    options.set_preference("browser.download.dir", str(downloads))
    options.set_preference("browser.download.alwaysOpenPanel", False)
    with webdriver.Firefox(options, service) as driver:
        yield driver


class Page:
    def __init__(self, driver, downloads):
        self.driver, self.downloads, self.run = driver, downloads, driver.execute_script
        self.is_chromium, self._size = driver.name != "firefox", None

    def open(self, folder, width=1400, height=1000):
        self.resize(width, height)
        self.driver.get((folder / "report.html").as_uri())
        self.settle()
        self.data = json.loads(self.texts("#data")[0])
        return self

    def close(self):
        """Leave, and keep no choices for the next visit."""
        if self.driver.current_url.startswith("file:"):  # A skipped test opens no page.
            self.run("sessionStorage.clear(); Storage.prototype.setItem = () => {}")
        self.driver.get("about:blank")
        if self.is_chromium:
            log = self.driver.get_log("browser")
            assert not log, log

    def resize(self, width, height=1000):
        if (width, height) == self._size:
            return
        self._size = width, height
        if self.is_chromium:
            size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
            self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        else:
            size, tab = {"width": width, "height": height}, self.driver.current_window_handle
            self.driver.browsing_context.set_viewport(context=tab, viewport=size)
        self.settle()

    def settle(self):
        """Wait until the page has drawn every change."""
        frames = (
            "requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(arguments[0])))"
        )
        self.driver.execute_async_script(frames)

    def what_if(self, sets):
        """The page's own figures for sets of barrier ids, with every digit."""
        row = {name: at for at, name in enumerate(self.data["barriers"]["ids"])}
        script = "return arguments[0].map((set) => JSON.stringify(whatIf(set)))"
        found = self.run(script, [sorted(row[str(name)] for name in own) for own in sets])
        return list(map(json.loads, found))

    def totals(self):
        titles, values = self.texts("#totals span:first-child"), self.texts("#totals strong")
        return dict(zip(titles, values, strict=True))

    def markers(self):
        return json.loads(self.run("return JSON.stringify(markersOn(screenOfMap()))"))

    def every(self, selector):
        return self.driver.find_elements("css selector", selector)

    def one(self, selector):
        return self.driver.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
        return self.run(script, selector)

    def facts(self):
        """Those on the card."""
        return dict(zip(self.texts("#card dt"), self.texts("#card dd"), strict=True))

    def rows(self):
        return self.texts("#barriers tbody th button")

    def tick(self, name):
        box = self.one(f"[aria-label='Remove {name}']")
        self.run("arguments[0].scrollIntoView({block: 'center'})", box)
        box.click()

    def press(self, *keys):
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()

    def click_map(self, x, y):
        """At so many pixels from the map's corner."""
        left, top = self.run(
            "const frame = document.getElementById('map');"
            "frame.scrollIntoView({block: 'nearest'});"
            "const box = frame.getBoundingClientRect(); return [box.left + 1, box.top + 1]"
        )
        actions = ActionBuilder(self.driver, duration=0)
        actions.pointer_action.move_to_location(round(left + x), round(top + y)).click()
        actions.perform()

    def printed(self):
        """The words on each sheet of paper."""
        try:
            from pypdf import PdfReader
        except ImportError:
            missing("pypdf")
        sheets = PdfReader(io.BytesIO(base64.b64decode(self.driver.print_page()))).pages
        return [" ".join(sheet.extract_text().replace("\ufb01", "fi").split()) for sheet in sheets]

    def painted(self, sheet):
        """How many pixels of one of the map's canvases are not clear."""
        self.settle()
        return self.run(
            "const sheet = document.getElementById(arguments[0]);"
            "const copy = new OffscreenCanvas(sheet.width, sheet.height).getContext('2d');"
            "copy.drawImage(sheet, 0, 0);"
            "const {data} = copy.getImageData(0, 0, sheet.width, sheet.height);"
            "return new Uint32Array(data.buffer).reduce((sum, pixel) => sum + (pixel > 0), 0)",
            sheet,
        )


def command(*arguments):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "argv", ["rivernet", *map(str, arguments)])
        main()
    assert not stop.value.code, stop.value.code


def read_quietly(path, barriers, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rn.RivernetWarning)
        return rn.read_network(path, barriers=barriers, **options)


def written(river, folder):
    """The folder, with a report of the river's connectivity in it."""
    rn.assess(river).write(folder)
    return folder
