"""Chromium, which can reach only loopback."""

import base64
import contextlib
import os
import shutil

from selenium import webdriver
from selenium.common.exceptions import WebDriverException
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from .tools import eventually, free_port

DESK, PHONE = (1280, 860), (375, 740)


class Browser(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.downloads = folder / "downloads"
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium-headless-shell")
        options.accept_insecure_certs = True  # Each test has a CA of its own.
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        for flag in ["disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", "disable-component-update",
                     "disable-sync", "disable-dev-shm-usage", "no-proxy-server", "disable-site-isolation-trials", "in-process-gpu",
                     "enable-features=NetworkServiceInProcess2",
                     "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1", *(["no-sandbox"] if os.geteuid() == 0 else [])]:
            options.add_argument("--" + flag)
        self.driver = webdriver.Chrome(service=Service(shutil.which("chromedriver"), port=free_port()), options=options)
        self.callback(self._close)
        self.driver.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(self.downloads)})

    def _close(self):
        # The driver would end only Debian's wrapper script, and leave the browser running.
        with contextlib.suppress(WebDriverException):
            self.driver.execute_cdp_cmd("Browser.close", {})
        self.driver.quit()

    def emulate(self, size=DESK, scheme="light"):
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                                    {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": size == PHONE})
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [{"name": "prefers-color-scheme", "value": scheme}]})

    def js(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def texts(self, selector):
        return self.js("return [...document.querySelectorAll(arguments[0])].filter(e => e.checkVisibility()).map(e => e.innerText.trim())", selector)

    def complaints(self):
        """What the page has logged since the last call, but for answers with an error's status."""
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["source"] != "network"]

    def screenshot(self, path):
        """Of the whole page."""
        width, height = self.js("return [innerWidth, document.documentElement.scrollHeight]")
        shot = self.driver.execute_cdp_cmd("Page.captureScreenshot", {
            "captureBeyondViewport": True, "clip": {"x": 0, "y": 0, "width": width, "height": height, "scale": 1}})
        path.write_bytes(base64.b64decode(shot["data"]))


class Console:
    """The console of one CA, used as a person would."""

    def __init__(self, browser, ca, base=None):
        self.browser, self.ca, self.driver, self.texts = browser, ca, browser.driver, browser.texts
        self.url = (base or ca.base) + "/admin/ui/"
        browser.emulate()

    def open(self, page=""):
        """Goes there as a link would. The console is loaded only if the browser is elsewhere."""
        url = f"{self.url}#/{page}"
        if self.driver.current_url == url:
            return self.reload()
        self.driver.get(url)
        return self.settle()

    def reload(self):
        self.driver.refresh()
        return self.settle()

    def settle(self):
        # A click may only have queued a change of address, so two turns of the page's loop pass first.
        eventually(lambda: self.driver.execute_async_script(
            "setTimeout(() => setTimeout(() => arguments[0](!!document.querySelector('h1') && !document.querySelector('[aria-busy=true]')), 20))"))
        return self

    def sign_in(self, token=None):
        return self.open().fill(token=token or self.ca.admin.token).click("Sign in")

    @property
    def text(self):
        return self.texts("main")[0]

    def rows(self, within="main"):
        return self.browser.js("return [...document.querySelectorAll(arguments[0] + ' tbody tr')].filter(e => e.checkVisibility())"
                               ".map(row => [...row.cells].map(cell => cell.innerText.trim()))", within)

    def facts(self):
        return dict(zip(self.texts("dt"), self.texts("dd")))

    def fill(self, **fields):
        for name, value in fields.items():
            control = self.driver.find_elements(By.NAME, name)[-1]
            if value is True:
                control.click()
            elif control.tag_name == "select":
                Select(control).select_by_value(value)
            else:
                control.clear()
                control.send_keys(value)
        return self

    def click(self, text):
        self.driver.find_elements(By.XPATH, f"//*[self::a or self::button or self::summary][normalize-space() = '{text}']")[-1].click()
        return self.settle()

    def press(self, *keys):
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()
        return self.settle()

    def tab_to(self, text):
        """Fails if no Tab reaches it, or if the focus does not show there."""
        for _ in range(60):
            webdriver.ActionChains(self.driver).send_keys(Keys.TAB).perform()
            focused = self.driver.switch_to.active_element
            if text in (focused.text, focused.get_attribute("name")):
                assert focused.value_of_css_property("outline-style") == "solid"
                return self
        raise AssertionError(f"the keyboard does not reach {text}")
