"""Headless Chromium, driven over its DevTools pipe."""

import base64
import io
import json
import os
import select
import subprocess
from dataclasses import dataclass

import pytest
from pypdf import PdfReader

FLAGS = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    # No name resolves, so that the browser reaches nothing, even for a faulty page.
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
PATIENCE = 120
A4_WITHIN_MARGINS = int((210 - 2 * 16) / 25.4 * 96)
CUT_OFF = """JSON.stringify([...document.body.querySelectorAll('*')]
    .filter(e => e.getBoundingClientRect().right > innerWidth + 1
        || e.scrollWidth > e.clientWidth + 1)
    .map(e => e.textContent.slice(0, 60)))"""


@dataclass
class Visit:
    errors: list
    requests: list
    """Every address asked for, but the page's own and its embedded pictures."""


class Browser:
    def __init__(self, chromium, profile):
        sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []
        # Chromium reads commands from descriptor 3 and answers on 4.
        wired = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
        command = [*wired, chromium, *FLAGS, *sandbox, f"--user-data-dir={profile}"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.buffer, self.events, self.count, self.tab = b"", [], 0, {}
        target = self.call("Target.createTarget", url="about:blank")
        self.tab = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Log", "Network", "Runtime"):
            self.call(f"{domain}.enable")

    def call(self, method, **params):
        self.count += 1
        message = {"id": self.count, "method": method, "params": params, **self.tab}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        self.process.stdin.flush()
        while (answer := self.receive()).get("id") != self.count:
            pass
        return answer["result"]

    def receive(self):
        while b"\0" not in self.buffer:
            assert select.select([self.process.stdout], [], [], PATIENCE)[0], "Chromium is silent"
            chunk = os.read(self.process.stdout.fileno(), 2**20)
            assert chunk, "Chromium has quit"
            self.buffer += chunk
        message, _, self.buffer = self.buffer.partition(b"\0")
        self.events.append(json.loads(message))
        return self.events[-1]

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def open(self, path, width):
        size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self.seen("Page.loadEventFired"):
            self.receive()
        self.evaluate("0")
        kinds = ("Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown")
        urls = [event["request"]["url"] for event in self.seen("Network.requestWillBeSent")]
        return Visit(
            [event for kind in kinds for event in self.seen(kind)],
            [url for url in urls if url != path.as_uri() and not url.startswith("data:")],
        )

    def evaluate(self, expression):
        return self.call("Runtime.evaluate", expression=expression)["result"]["value"]

    def pdf(self):
        """Printed on the paper that the page asks for."""
        data = self.call("Page.printToPDF", preferCSSPageSize=True)["data"]
        return PdfReader(io.BytesIO(base64.b64decode(data)))

    def cut_off(self):
        """The text of whatever would reach past the margins of A4, or be clipped within them."""
        size = {"width": A4_WITHIN_MARGINS, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self.call("Emulation.setScrollbarsHidden", hidden=True)
        self.call("Emulation.setEmulatedMedia", media="print")
        found = json.loads(self.evaluate(CUT_OFF))
        self.call("Emulation.setEmulatedMedia", media="")
        return found

    def close(self):
        self.process.stdin.close()
        self.process.wait(PATIENCE)
        self.process.stdout.close()


@pytest.fixture(scope="session")
def browser(program, tmp_path_factory):
    opened = Browser(program("chromium"), tmp_path_factory.mktemp("profile"))
    yield opened
    opened.close()
