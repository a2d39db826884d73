"""A served survey as its page talks to it, and a finger for that page."""

import base64
import http.client
import json
import math
import struct
import time
import zlib

from site_support import PATIENCE_S, eventually

TABLET, PHONE = (820, 1180), (390, 844)
DOUBLE_TAP_S = 0.55  # a little over the page's limit


def png(width=40, height=30, stated=None):
    """A white picture. Its header may state another size."""
    def chunk(name, content):
        body = name + content
        return struct.pack(">I", len(content)) + body + struct.pack(">I", zlib.crc32(body))
    header = struct.pack(">IIBBBBB", *(stated or (width, height)), 8, 0, 0, 0, 0)
    rows = zlib.compress((b"\0" + b"\xff" * width) * height)
    chunks = chunk(b"IHDR", header) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + chunks


def multiply(folder, count):
    """Fills a survey up to so many spots, each with its own copy of one of the takes there."""
    index = json.loads((folder / "survey.json").read_text())
    takes = [path.read_bytes() for path in sorted(folder.glob("takes/*.jsonl"))]
    for number in range(len(index["spots"]) + 1, count + 1):
        (folder / f"takes/{number:04}.jsonl").write_bytes(takes[number % len(takes)])
        index["spots"].append({"name": f"Spot {number}", "take": number,
                               "at": [(number % 20 + 0.5) / 20, (number // 20 % 11 + 0.5) / 11]})
    (folder / "survey.json").write_text(json.dumps(index))


class Client:
    def __init__(self, server):
        self.server, self.origin = server, server.url.rstrip("/")

    def post(self, path, body, **headers):
        """The status and the text. A header that is None is left out."""
        headers = {"Origin": self.origin, "Connection": "close", **headers}
        connection = http.client.HTTPConnection("127.0.0.1", self.server.port, timeout=PATIENCE_S)
        connection.request("POST", path, body, {k: v for k, v in headers.items() if v is not None})
        with connection.getresponse() as response:
            return response.status, response.read().decode()

    def change(self, do, status=200, **fields):
        got, text = self.post("/change", json.dumps({"do": do, **fields}))
        assert got == status, text
        return json.loads(text)["id"] if got == 200 else text

    def survey(self):
        return json.load(self.server.request("/survey"))

    def walk_until(self, test):
        return eventually(lambda: test(walk := self.server.snapshot()) and walk)

    def start(self, name, **fields):
        number = self.change("edit", name=name, **fields)
        self.change("measure", id=number)
        return number

    def finished(self):
        return self.walk_until(lambda walk: walk["phase"] == "idle")


class Finger:
    """Real touch events, at what is really on top at that place of the screen."""

    def __init__(self, browser, size):
        self.browser, self.last = browser, ((0, 0), 0)
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": True})
        browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": True})

    def lift(self):
        self.browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": False})

    def touch(self, x, y, times=1):
        """Several come at a double tap's pace, however slow this host is."""
        place, when = self.last
        if math.dist(place, (x, y)) < 50:
            time.sleep(max(0, when + DOUBLE_TAP_S - time.time()))
        start = time.time()
        for n in range(times):
            time.sleep(0.3 * (n > 0))
            for kind, points in ("touchStart", [{"x": x, "y": y}]), ("touchEnd", []):
                self.browser.execute_cdp_cmd("Input.dispatchTouchEvent", {
                    "type": kind, "touchPoints": points, "timestamp": start + 0.3 * n})
        self.last = (x, y), time.time()

    def tap(self, selector, words="", at=(0.5, 0.5), times=1):
        """Returns the size of what it tapped."""
        x, y, *size = eventually(lambda: self.browser.execute_script("""
            const [selector, words, [right, down]] = arguments;
            const found = [...document.querySelectorAll(selector)].find(
              (each) => each.checkVisibility() && !each.disabled
                && each.closest("a, button, img, input, textarea").textContent.includes(words));
            found?.scrollIntoView({block: "nearest"});
            const box = found?.getBoundingClientRect();
            const place = box?.height
              && [box.left + right * box.width, box.top + down * box.height];
            return place && found.contains(document.elementFromPoint(...place))
              && [...place, box.width, box.height];
            """, selector, words, at))
        self.touch(x, y, times)
        return size

    def press(self, words, times=1):
        size = self.tap("button, a.button", words, times=times)
        assert min(size) >= 44, f"{words} is too small for a finger"

    def write(self, field, words):
        self.tap(field)
        eventually(lambda: self.browser.execute_script(
            "const at = document.activeElement; at.select?.(); return at.matches(arguments[0])",
            field))
        self.browser.execute_cdp_cmd("Input.insertText", {"text": words})


def printed(browser, sheets=""):
    """The page as a PDF on A4: all of it, or a range of sheets."""
    paper = {"paperWidth": 8.27, "paperHeight": 11.69, "pageRanges": sheets}
    return base64.b64decode(browser.execute_cdp_cmd("Page.printToPDF", paper)["data"])


def cut_off(browser, selector, frame):
    """The text of those elements that reach out of the frame that they are in."""
    return browser.execute_script("""
        const all = [...document.querySelectorAll(arguments[0])];
        return all.length ? all.filter((each) => {
          const own = each.getBoundingClientRect();
          const box = each.closest(arguments[1]).getBoundingClientRect();
          return own.width && Math.max(box.left - own.left, own.right - box.right,
                                       box.top - own.top, own.bottom - box.bottom) > 0.5;
        }).map((each) => each.textContent) : null;
        """, selector, frame)
