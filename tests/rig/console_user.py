"""Someone at the console, who works by keyboard."""

import pytest
from selenium.common.exceptions import WebDriverException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By

from .chromium import resize
from .network import eventually

MOST_TABS = 96
TABS_AT_ONCE = 8  # each question to the browser is slow, so the page itself ignores the tabs too many

_TAB_UNTIL = """
const isThere = (e = document.activeElement) =>
    e.name === arguments[0] || (e.tabIndex >= 0 && e.innerText.startsWith(arguments[0]));
window.onkeydown = isThere() ? null : (event) => !isThere();
return isThere();
"""


class User:
    def __init__(self, browser, url):
        self.browser, self.url = browser, url

    def open(self, path):
        """On a busy machine the driver comes back before the page has its styles and scripts."""
        self.browser.get(self.url + path)
        return self.finds("true")

    def fits_a_phone(self):
        resize(self.browser, 360, 700)
        width = self.browser.execute_script("return document.documentElement.scrollWidth")
        resize(self.browser, 1280, 800)
        return width <= 360

    def element(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def click(self, selector):
        self.element(selector).click()
        return self

    def confirm(self, selector):
        """Click a button that asks whether it is meant."""
        self.click(selector).browser.switch_to.alert.accept()
        return self

    def refusals(self):
        """The statuses of the requests that failed since the last look."""
        entries = self.browser.get_log("browser")
        return [int(entry["message"].rpartition("status of ")[2][:3]) for entry in entries]

    def type(self, *keys):
        ActionChains(self.browser, duration=0).send_keys(*keys).perform()
        return self

    def reach(self, wanted):
        """Tab to the control whose name is `wanted`, or whose text begins so."""
        for _ in range(MOST_TABS // TABS_AT_ONCE):
            if self.browser.execute_script(_TAB_UNTIL, wanted):
                return self
            self.type(Keys.TAB * TABS_AT_ONCE)
        pytest.fail(f"The keyboard does not reach {wanted}.")

    def press(self, wanted):
        return self.reach(wanted).type(Keys.ENTER)

    def finds(self, expression, *arguments):
        def probe():
            try:
                return self.browser.execute_script(
                    f"return document.readyState == 'complete' && {expression}", *arguments
                )
            except WebDriverException:  # the page is being replaced
                return False

        eventually(probe, f"{expression} {arguments}")
        return self

    def sees(self, text):
        return self.finds("document.body.innerText.includes(arguments[0])", text)
