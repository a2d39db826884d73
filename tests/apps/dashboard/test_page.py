"""The live page, in headless Chromium."""

import re

import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from site_support import MARKUP, doubts, estimate, eventually, room, set_screen, text, wait_for


def curve(browser, within, label):
    """The values of that curve as it is drawn, with None where its line breaks."""
    drawn, scale = browser.execute_script(
        "const path = document.querySelector(arguments[0]);"
        "return [path.getAttribute('d'), path.parentElement.dataset.scale]",
        f"{within} .plot [data-label^='{label}']")
    _, _, zero, step = map(float, scale.split())
    points = re.findall(r"([ML])\S+ ([-\d.]+)", drawn)
    return [each for move, y in points for each in [None] * (move == "M") + [zero + step * float(y)]
            ][1:]


def known(values):
    return [each for each in values if each is not None]


def hurry(server, browser, *sensors):
    """Spares the wait for the next event: a page that comes back into view asks for one at once."""
    for each in sensors:
        server.caught_up(each)
    browser.execute_script("document.dispatchEvent(new Event('visibilitychange'))")


def is_greyed(browser):
    return browser.execute_script(
        "let at = document.querySelector('#verdict .figures');"
        "while (at && getComputedStyle(at).opacity === '1') at = at.parentElement;"
        "return at !== null")


def assert_shows(browser, final):
    """The page's figures are the message's, to their last digit shown."""
    wait_for(browser, "#verdict h2", final["verdict"]["headline"])
    lost, goodput, loss, f_delay, tau = (
        float(each.split()[0]) for each in text(browser, "#verdict dt + dd").split("\n")[:5])
    link = final["guards"][1]["link"]
    assert (lost, goodput) == pytest.approx((100 * link["rate_lost"], link["goodput_mbps"]),
                                            abs=0.51)
    assert f_delay == pytest.approx(final["guards"][1]["f_delay_db"], abs=0.051)
    assert text(browser, "#verdict li").split("\n") == [
        line for each in final["verdict"]["actions"] for line in (each["title"] + ".", each["text"])
    ] or not final["verdict"]["actions"]
    assert tau == pytest.approx(final["tau_r_ns"], abs=0.501)
    assert loss == pytest.approx(final["guards"][1]["l_delay_db"], abs=0.051)
    cells = dict(browser.execute_script(
        "return [...document.querySelectorAll('#guards tbody tr')].map("
        "({cells}) => [cells[0].firstChild.data + cells[0].children[0].textContent.includes('ax'),"
        "cells[1].firstChild.textContent])"))
    for guard in final["guards"]:
        cell = cells[f"{guard['guard_ns']} ns{str(guard['fft_size'] > 64).lower()}"]
        bound = guard["basis"] == "bound"
        assert cell.startswith("≤") == bound
        wanted = guard["l_delay_ci_db"][1] + 0.05 if bound else guard["l_delay_db"]
        assert float(cell.split()[-2]) == pytest.approx(wanted, abs=0.051)
    for label, name in ("Received", "power_db"), ("Fitted tail", "fit_db"):
        assert known(curve(browser, "#detail", label)) == pytest.approx(known(final["apdp"][name]),
                                                                        abs=0.03)


def known_final(roomtail, messages):
    return next(final for address, final in roomtail.finals(messages).items() if address)


def test_from_a_replay_to_the_screen_through_a_restart(roomtail, serve, browser, rooms, tmp_path):
    outlet = f"ipc://{tmp_path}/out"
    browser.get(serve("dashboard", "--subscribe", outlet).url)
    wait_for(browser, "#advice", f"roomtail demo --publish {outlet}")
    taus = []
    for restarts, name in enumerate("ab"):
        messages = roomtail.messages("replay", rooms[name], "--sensor", "hall", "--interval", 0.03,
                                     "--publish", outlet, "--publish-wait", 60)
        wait_for(browser, "#health", "1 restart," if restarts else "Ended")
        wait_for(browser, "#connection", "Final result")
        final = known_final(roomtail, messages)
        assert_shows(browser, final)
        taus.append(final["tau_r_ns"])
    course = curve(browser, "#detail", "Estimate")
    last_break = len(course) - course[::-1].index(None) - 1
    assert [course[last_break - 1], course[-1]] == pytest.approx(taus, abs=0.05)


def test_the_loss_over_time_is_that_of_the_guard_in_use(roomtail, serve, browser, tmp_path):
    roomtail.run("simulate", tmp_path / "ax", "--tau-r", 250, "--network", "ax", "--frames", 100)
    browser.get(serve("replay", tmp_path / "ax", "--http-linger", 600).url)
    wait_for(browser, "#connection", "Final result")
    shown_db = float(re.search(r"Loss at 800 ns\s+([\d.]+)", text(browser, "#verdict"))[1])
    course = curve(browser, "#detail > :last-child figure:last-child", "Estimate")
    assert course[-1] == pytest.approx(shown_db, abs=0.1)


def test_a_replay_serves_its_own_page(roomtail, serve, browser, rooms):
    server = serve("replay", rooms["a"], "--http-linger", 600)
    browser.get(server.url)
    wait_for(browser, "#connection", "Final result")
    assert_shows(browser, known_final(roomtail, roomtail.messages("replay", rooms["a"])))
    plot = browser.find_element(By.CSS_SELECTOR, "#detail .plot")
    ActionChains(browser).move_to_element(plot).perform()
    assert re.match(r"Received: -\d\d\.\d at \d+\nFitted tail: ", text(browser, "#readout"))
    browser.execute_script("location.hash = 'sensor='")
    eventually(lambda: not text(browser, "#readout"))
    browser.find_element(By.CSS_SELECTOR, "#guards summary").click()
    server.stop()
    wait_for(browser, "#connection", "roomtail has ended")
    assert "3200 ns" in text(browser, "#guards details")
    assert not is_greyed(browser)


def test_the_room_comes_first_with_its_links_by_loss(serve, sensor, browser):
    hall = sensor("hall")
    server = serve("dashboard", "--subscribe", hall.endpoint, "--lost-after", 1000)
    links = [estimate(loss_db=loss_db, transmitter=f"02:00:00:00:00:0{n}", ssid=MARKUP,
                      state="few_looks", pooled=n < 3) for n, loss_db in enumerate([2, 7, 4, 9])]
    hall.joined().round(*links, room(128.0))
    server.caught_up(hall)
    browser.get(server.url)
    wait_for(browser, "#room-figures", "128 ns (122")
    assert "From 12 transmitters, with 2 more left out" in text(browser, "#room-figures")
    assert text(browser, "#links td b").split("\n") == [
        "28%", "7.0 dB", "16%", "4.0 dB", "8%", "2.0 dB"]
    assert MARKUP in text(browser, "#links")
    assert curve(browser, "#room", "Estimate")[-1] == pytest.approx(128, abs=0.05)
    assert (browser.find_element(By.ID, "room").location["y"]
            < browser.find_element(By.ID, "verdict").location["y"])
    hall.round(*links, room(None, doubts=doubts("two_rooms")))
    hurry(server, browser, hall)
    wait_for(browser, "#room-figures", "seen of two_rooms")


def test_what_is_not_a_measurement_looks_different(serve, sensor, browser):
    hall = sensor("hall")
    server = serve("dashboard", "--subscribe", hall.endpoint, "--lost-after", 1)
    browser.get(server.url)
    hall.joined()

    def until(selector, words, *estimates, **status):
        hall.round(*estimates, **status)
        hurry(server, browser, hall)
        wait_for(browser, selector, words, lambda: hall.round(*estimates, **status))
    until("#advice", "No Wi-Fi transmitter has been heard yet")
    until("#verdict", "Keep moving the antenna", estimate(state="few_looks", looks=7.9))
    assert "7 of 30" in text(browser, "#verdict")
    until("#verdict", "Bound only", estimate(None, None))
    assert "≤ 0.3 dB" in text(browser, "#verdict") and "≥ 62.0 dB" in text(browser, "#guards")
    until("#notices", "Lower the gain.", estimate(),
          warnings=[{"code": "clipping", "text": "Lower the gain."}])
    until("#notices", "stale", estimate(stale=True))
    assert is_greyed(browser)
    until("#verdict", "131 ns", estimate(131.0))
    eventually(lambda: not is_greyed(browser), lambda: hall.round(estimate(131.0)))
    wait_for(browser, "#notices", "The sensor is lost")
    assert is_greyed(browser) and "131 ns" in text(browser, "#verdict")


def test_doubts_stand_under_the_figures_and_mark_the_tables(serve, sensor, browser):
    hall, lab = sensor("hall"), sensor("lab")
    server = serve("dashboard", "--subscribe", hall.endpoint, lab.endpoint, "--lost-after", 1000)
    hall.joined().round(estimate(doubts=doubts("of_a_later_release", MARKUP)))
    lab.joined().round(estimate())
    browser.get(server.url + "#sensor=hall")
    wait_for(browser, "#sensors", "lab")
    wait_for(browser, "#sensors", "2 doubts")
    assert text(browser, "#verdict .notice").split("\n") == [
        "Doubt: What was seen of of_a_later_release.", f"Doubt: What was seen of {MARKUP}."]
    assert text(browser, "#result .badge, #transmitters .badge").count("Measured, 2 doubts") == 2
    hall.round(estimate(75.0, doubts=[]))
    hurry(server, browser, hall)
    wait_for(browser, "#verdict", "75 ns")
    assert "doubt" not in text(browser, "main").lower()


def names(browser):
    return text(browser, "#sensors td:first-child").split("\n")


def test_several_sensors_open_on_an_overview_with_the_worst_first(serve, sensor, browser):
    attic, deaf, hall, tank = sensors = [sensor(name) for name in ("attic", "deaf", "hall", "tank")]
    server = serve("dashboard", "--subscribe", *(each.endpoint for each in sensors),
                   "--lost-after", 1)
    for each in sensors:
        each.joined()
    quiet = estimate(280.0, 20.0, transmitter="02:00:00:00:00:0b", ssid="seldom heard", frames=9)

    def rounds():
        attic.round(estimate(None, None))
        deaf.round()
        hall.round(estimate(), warnings=doubts("clipping"))
        tank.round(estimate(loss_db=7.0), quiet, room(271.0))
    rounds()
    for each in sensors:
        server.caught_up(each)
    browser.get(server.url)

    def rows_while_live():
        rows = browser.execute_script("return [...document.querySelectorAll('#sensors tbody tr')]"
                                      ".map((row) => row.innerText)")
        return len(rows) == 4 and "Lost" not in str(rows) and rows
    tank_row, hall_row, deaf_row, _ = eventually(rows_while_live, rounds)
    assert names(browser) == ["tank", "hall", "deaf", "attic"]
    assert all(each in tank_row for each in ("80%", "Bad", "271", "265", "seldom heard"))
    assert "clipping" in hall_row and "Hears nothing" in deaf_row and text(browser, "#result") == ""
    for width in 360, 768, 1280:
        set_screen(browser, width, 700)
        assert browser.execute_script(
            "const table = document.querySelector('#sensors .scroll');"
            "return table.scrollWidth <= table.clientWidth && table.offsetTop < 200")

    browser.find_element(By.LINK_TEXT, "tank").click()
    wait_for(browser, "#verdict", "280 ns", rounds)
    wait_for(browser, "#notices", "The sensor is lost", lambda: hall.round(estimate()))
    assert "280 ns" in text(browser, "#verdict") and browser.title.startswith("tank")


def test_a_fault_of_the_radio_takes_the_headline(serve, sensor, browser):
    dead, hall, loud = sensors = [sensor(name) for name in ("dead", "hall", "loud")]
    server = serve("dashboard", "--subscribe", *(each.endpoint for each in sensors),
                   "--lost-after", 1000)
    zeros, overload = "It gives only zeros: plug it in again.", "It is overloaded: lower its gain."
    dead.joined().round(warnings=[{"code": "radio_silent", "text": zeros}])
    hall.joined().round(estimate())
    loud.joined().round(estimate(None, None, verdict={"headline": overload, "grade": "fine"}),
                        room(), warnings=[{"code": "radio_overloaded", "text": overload}])
    for each in sensors:
        server.caught_up(each)
    browser.get(server.url)
    eventually(lambda: names(browser) == ["dead", "loud", "hall"])
    assert text(browser, "#sensors td:nth-child(2)").split("\n")[:2] == [zeros, overload]
    assert text(browser, "#sensors .badge").split("\n") == ["Radio fault", "Radio fault", "Live"]
    for name, fault in ("dead", zeros), ("loud", overload):
        browser.find_element(By.LINK_TEXT, name).click()
        wait_for(browser, "#advice", fault)
        assert text(browser, "main h2").startswith(fault)
        assert text(browser, "main > :not(#sensors)").count(fault) == 1
        assert text(browser, "#connection") == "Radio fault"
    loud.round(estimate())
    hurry(server, browser, loud)
    wait_for(browser, "#verdict h2", "A scripted headline")
    assert text(browser, "#advice") == ""


def test_a_dead_sensor_is_missed_after_a_restart_until_it_is_forgotten(serve, sensor, browser,
                                                                       tmp_path):
    listen = f"ipc://{tmp_path}/in"
    flags = ["dashboard", "--listen", listen, "--lost-after", 1000]
    server = serve(*flags)
    hall, lab, yard = (sensor(name, listen).joined() for name in ("hall", "lab", "yard"))
    for each in hall, lab, yard:
        each.round(estimate())
        server.caught_up(each)
    browser.get(server.url)
    wait_for(browser, "#site", "3 of 3 sensors live")
    server.stop()
    wait_for(browser, "#site", "state unknown")
    assert "live" not in text(browser, "body").lower()

    def others():
        hall.round(estimate())
        lab.round(estimate())
    server = serve(*flags, port=server.port)
    wait_for(browser, "#site", "2 of 3 sensors live, 1 lost", others)
    assert server.metrics()['sensor_up{sensor="yard"}'] == 0
    origin = {"Origin": server.url.rstrip("/")}
    assert server.request("/forget?sensor=hall", "POST", **origin).status == 400
    assert server.request("/forget?sensor=yard", "POST").status == 403
    browser.find_element(By.CSS_SELECTOR, "#sensors button").click()
    wait_for(browser, "#site", "2 of 2 sensors live", others)
    server.stop()
    assert [each["name"] for each in serve(*flags).snapshot()["sensors"]] == ["hall", "lab"]


def test_a_silent_endpoint_counts_and_a_slow_sensor_is_not_lost(serve, sensor, browser, tmp_path):
    slow, quick = sensor("slow"), sensor("quick")
    server = serve("dashboard", "--subscribe", slow.endpoint, quick.endpoint,
                   f"ipc://{tmp_path}/nobody", "--lost-after", 0.5)
    slow.stream_s = 600
    for each in slow, quick:
        each.joined().round(estimate())
    browser.get(server.url)
    wait_for(browser, "#site", "1 of 3 sensors live, 1 lost, 1 endpoint silent")


def test_others_may_read_the_page_but_only_the_token_forgets(serve, sensor):
    server = serve("dashboard", "--subscribe", sensor("hall").endpoint, "--http-name", "site")
    token = eventually(lambda: re.search(r"token=(\w+)", server.log.read_text()))[1]
    assert server.request("/").status == server.request("/metrics").status == 200
    change = {"path": "/forget?sensor=hall", "method": "POST", "Origin": server.url.rstrip("/")}
    assert server.request(**change).status == 403
    cookie = server.request(f"/?token={token}").getheader("Set-Cookie").split(";")[0]
    assert server.request(**change, Cookie=cookie).status == 200


def test_on_a_phone_a_tapped_transmitter_leads_to_its_result(serve, sensor, browser):
    hall = sensor("hall")
    set_screen(browser, 360, 640)
    server = serve("dashboard", "--subscribe", hall.endpoint, "--lost-after", 1000)
    browser.get(server.url)
    hall.joined().round(estimate(), estimate(75.0, transmitter="02:00:00:00:00:0b", ssid="other",
                                             frames=9), room())
    hurry(server, browser, hall)
    wait_for(browser, "#transmitters", "other")
    browser.find_element(By.CSS_SELECTOR, "#transmitters tr:last-child a").click()
    wait_for(browser, "#verdict", "75 ns")
    assert 0 <= browser.execute_script(
        "return Math.round(document.getElementById('verdict').getBoundingClientRect().top)") < 100


def test_it_reconnects_to_a_restarted_dashboard(serve, sensor, browser):
    hall = sensor("hall")
    first = serve("dashboard", "--subscribe", hall.endpoint)
    browser.get(first.url)
    wait_for(browser, "#verdict", "132 ns", lambda: hall.round(estimate()))
    first.stop()
    wait_for(browser, "#alert", "does not answer")
    assert is_greyed(browser)
    serve("dashboard", "--subscribe", hall.endpoint, port=first.port)
    wait_for(browser, "#verdict", "75 ns", lambda: hall.round(estimate(75.0)))
    assert text(browser, "#alert") == ""


def test_names_stay_text_links_choose_and_a_phone_fits(serve, sensor, browser):
    hall, odd = sensor("hall"), sensor(MARKUP + "&#=?")
    server = serve("dashboard", "--subscribe", hall.endpoint, odd.endpoint, "--lost-after", 1000)
    hall.joined().round(estimate())
    odd.joined().round(
        estimate(75.0, ssid="W" * 32, state="below_floor", doubts=doubts("a", "b")),
        estimate(50.0, transmitter="02:00:00:00:00:0b", ssid=MARKUP + "\u202e", frames=9,
                 verdict={**estimate()["verdict"], "headline": MARKUP + "\x1b"}),
        estimate(60.0, transmitter="02:00:00:00:00:0c", ssid="damaged", frames=9, apdp=None,
                 echoes=[None, 3]),
        warnings=[{"code": "odd", "text": MARKUP}])
    server.caught_up(odd)
    browser.get(server.url + "#sensor=hall")
    wait_for(browser, "#verdict", "132 ns")
    browser.find_element(By.LINK_TEXT, odd.name).click()
    wait_for(browser, "#verdict", "75 ns")
    browser.find_element(By.LINK_TEXT, "damaged").click()
    wait_for(browser, "#verdict", "60 ns")
    browser.find_element(By.LINK_TEXT, MARKUP + r"\xe2\x80\xae").click()
    wait_for(browser, "#verdict", "50 ns")
    assert text(browser, "#verdict h2") == MARKUP + r"\x1b"
    assert text(browser, "#notices") == MARKUP
    assert browser.find_elements(By.CSS_SELECTOR, "main img") == []

    set_screen(browser, 360)
    eventually(lambda: browser.execute_script(
        "return [document.documentElement, ...document.querySelectorAll('.scroll')]"
        ".every((each) => each.scrollWidth <= each.clientWidth)"))
    fetched = browser.execute_script("return performance.getEntriesByType('resource')")
    assert fetched and all(each["name"].startswith(server.url) for each in fetched)
