"""The doctor's list of what the PBX must accept, and the manual's recipes against the manual's routes."""

import re
from pathlib import Path
from xml.etree import ElementTree

from namedial.app.operations.dialling import check_numbers, check_routes, patterns
from namedial.app.settings.site import Settings

DOCS = Path(__file__).resolve().parents[3] / "docs"
PLAN = {"rules": [{"match": "911", "dial": "9911"}], "allowed": [r"\d{3,4}"]}


def test_the_routes_are_named_as_they_are_dialled():
    attendants = {"clinic": {"dialled": ["412"], "routes": {"operator": "300"}}}
    routes = {"operator": "100", "after_hours": "100", "emergency": "911"}
    finding = check_routes(Settings(routes=routes, attendants=attendants, sip={"dial_plan": PLAN}))
    assert finding.text == (
        "The PBX must accept transfers to 100 (routes.operator, routes.after_hours), "
        "9911 (routes.emergency), 300 (attendants.clinic.routes.operator). "
        "It must send us 412 as the dialled number, for the attendants."
    )
    refused = check_routes(Settings(routes={"operator": "0"}, sip={"dial_plan": PLAN}))
    assert refused.verdict == "fault" and "routes.operator, 0" in refused.text


def test_keys_languages_and_mailboxes_are_dialled_too(tmp_path):
    (tmp_path / "staff.csv").write_text("surname,number\nAbel,2001\nBaker,2170")
    routes = {"voicemail": "*{number}", "languages": {"es": "2200"}}
    keys = {"2": {"number": "2300", "words": "For the library, press 2."}}
    settings = Settings(directory=tmp_path / "staff.csv", routes=routes, keys=keys)
    assert check_routes(settings).text.endswith("to 2200 (routes.languages.es), 2300 (keys.2).")
    assert check_numbers(settings).text.endswith("to 2XXX (2 numbers), *2XXX (2 numbers).")


def test_the_directory_s_numbers_are_summed_up(tmp_path):
    rows = ["surname,number", "Abel,2001", "Baker,2170", "Cole,150", "Dunn,+13035550100"]
    (tmp_path / "staff.csv").write_text("\n".join(rows))
    finding = check_numbers(Settings(directory=tmp_path / "staff.csv", sip={"dial_plan": PLAN}))
    assert finding.verdict == "warning"
    assert finding.text.endswith("to 150, 2XXX (2 numbers). sip.dial_plan refuses 1, such as +13035550100.")


def test_patterns_stay_few():
    numbers = [*map(str, range(1000, 9000)), "+4930100", "+4930277", "49301000", "sip:desk@pbx"]
    assert patterns(numbers) == ["XXXX (8,000 numbers)", "+4930XXX (2 numbers)", "49301000", "sip:desk@pbx"]


def test_the_recipes_reach_the_routes_of_the_manual():
    page = (DOCS / "pbx.md").read_text(encoding="utf-8")
    examples = "".join((DOCS / name).read_text(encoding="utf-8") for name in ("settings.md", "first-call.md"))
    routes = {"911", *re.findall(r'^(?:operator|after_hours|emergency) = "(\d+)"', examples, re.M)}
    asterisk = re.findall(r"^exten => _?(\w+),", page.partition("\n[from-namedial]")[2], re.M)
    files = [ElementTree.fromstring(block) for block in re.findall(r"```xml\n(.*?)```", page, re.S)]
    (freeswitch,) = [
        each.get("expression")
        for file in files
        for each in file.findall("context/*[@name='allowed']/condition")
    ]
    assert "100" in routes
    for route in routes:
        assert any(re.fullmatch(each.replace("X", "[0-9]"), route) for each in asterisk), route
        assert re.fullmatch(freeswitch, route), route
