"""Reviewing calls."""

import html
import io
import re
import zipfile
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from namedial.app.console.calls import words
from namedial.app.console.plots import curve, stacked_bars
from namedial.app.review.call_counts import history, total
from namedial.app.server.status import LiveCall
from namedial.app.settings.site import Settings
from namedial.db.calls.record import Candidate, TurnRecord
from namedial.db.listings.listing import Listing
from namedial.dialog.state import Cause, Route, Step
from namedial.recognizer.hearing import Untranscribed
from namedial.recognizer.manifest import read_manifest
from namedial.telephony.line import Transfer

FAILED = {"outcome": "operator", "listing_id": None, "listing_name": ""}


def test_the_failed_calls_are_those_that_reached_no_one_or_the_wrong_one(admin, api, add_call):
    good, lost, wrong = add_call(), add_call(**FAILED), add_call()
    assert "The call is marked" in admin.submit(f"/calls/{wrong}/wanted", listing_id=2).text
    assert [call["id"] for call in api.get("/api/calls?failed=true").json()["items"]] == [wrong, lost]
    page = admin.get("/calls?show=failed").text
    assert f'"/calls/{lost}"' in page and f'"/calls/{good}"' not in page and "Wanted Jon Maier" in page
    admin.submit(f"/calls/{wrong}/wanted")
    assert not api.get("/api/calls?marked=true").json()["items"]


def test_calls_come_in_pages_and_are_found_by_caller_or_call_id(admin, api, add_call):
    ids = [add_call({}, caller=f"55{at}", call_id=f"id{at}") for at in range(25)]
    first = api.get("/api/calls?limit=20").json()
    rest = api.get("/api/calls", params={"after": first["next"]}).json()
    assert [call["id"] for call in first["items"] + rest["items"]] == ids[::-1]
    assert admin.get("/calls").text.count('class="row"') == 20
    for text in ("553", "id3"):
        page = admin.get("/calls", params={"q": text}).text
        assert page.count('class="row"') == 1 and f'"/calls/{ids[3]}"' in page


def test_a_turn_shows_its_audio_boundary_candidates_and_reason(admin, add_call, wav):
    call = add_call()
    page = admin.get(f"/calls/{call}").text
    for part in ('d="M40.0 0v100"', "0.40 s", "Jon Maier", "91%", "it is sure", f"/{call}/turns/0/audio"):
        assert part in page
    assert admin.get(f"/api/calls/{call}/turns/0/audio").content == wav()
    assert admin.get(f"/api/calls/{call}/turns/1/audio").status_code == 404


def test_marked_calls_export_as_a_manifest_with_the_right_names(api, add_call, wav, tmp_path):
    assert "keep_audio" in api.get("/api/calls/marked.zip").json()["detail"]
    turns = (
        TurnRecord(heard="Smith", mode="spoken", decision="confirm"),
        TurnRecord(heard="start over", decision="ask_name", reason="the caller said start over"),
        TurnRecord(heard="Meyer", mode="spoken", decision="confirm"),
        TurnRecord(heard="no", decision="ask_spelling"),
        TurnRecord(heard="(no listed name)", decision="ask_name", details={"unlisted": 0.9}),
        TurnRecord(heard="operator", mode="spoken", decision="dial_operator", details={"no_name": 0.9}),
    )
    add_call()
    listed, unlisted = add_call(dict.fromkeys(range(6), wav()), turns=turns, **FAILED), add_call()
    api.put(f"/api/calls/{listed}/wanted", json={"listing_id": 2})
    api.put(f"/api/calls/{unlisted}/wanted", json={"name": "Pat Roe"})
    zipfile.ZipFile(io.BytesIO(api.get("/api/calls/marked.zip").content)).extractall(tmp_path / "marked")
    rows = read_manifest(tmp_path / "marked" / "manifest.jsonl")
    assert [(row.name, row.mode, row.text) for row in rows] == [
        ("Roe", "both", "roe r o e"),
        ("Maier", "spoken", "maier"),
        ("Maier", "spelled", "m a i e r"),
    ]
    assert all(len(row.samples()) == 8000 for row in rows)


def test_missed_and_confused_names_are_counted(admin, api, site, add_call):
    declined = TurnRecord(candidates=(Candidate("Lena Mayer", 0.6, 3),), decision="confirm")
    for _ in range(2):
        api.put(f"/api/calls/{add_call()}/wanted", json={"listing_id": 2})
        add_call(turns=(declined, TurnRecord(heard="no")))
    add_call()
    site.review.refresh()
    mixups = {
        kind: [(each["wanted_name"], each["reached_name"], each["calls"]) for each in found]
        for kind, found in api.get("/api/confusions").json().items()
    }
    assert mixups == {
        "marked": [("Jon Maier", "Anna Meyer", 2)],
        "wrong_guesses": [("Anna Meyer", "Lena Mayer", 2)],
    }
    assert "Lena Mayer" in admin.get("/names").text


def test_history_is_summed_by_local_days(site, add_call):
    now = datetime(2030, 1, 10, 12, 30, tzinfo=UTC)  # 5:30 in Denver
    for hours, changes in ((1, {}), (5, FAILED), (6, {}), (24 * 31, {})):
        add_call({}, started=now - timedelta(hours=hours), **changes)
    steps = history(site.calls, "month", ZoneInfo("America/Denver"), now)
    assert [step.outcomes for step in steps[-2:]] == [{"transfer": 1}, {"transfer": 1, "operator": 1}]
    whole = total(steps)
    assert (whole.calls, whole.served_share, whole.turns_a_call) == (3, 2 / 3, 1)
    assert round(whole.reply_delay, 6) == 0.6
    assert history(site.calls, "day", UTC, now)[-2].calls == 1


def test_bars_are_stacked_and_a_curve_has_gaps():
    bars = stacked_bars([{"a": 5, "b": 10}], ["a", "b"])
    assert bars.top == 20 and bars.paths["b"].startswith("M15.00 75.00v-50.00")
    assert curve([1, 2, None, 2]).paths["line"] == "M12.50 50.00L37.50 0.00M87.50 0.00"


def exported(api, tmp_path):
    zipfile.ZipFile(io.BytesIO(api.get("/api/calls/marked.zip").content)).extractall(tmp_path / "marked")
    return read_manifest(tmp_path / "marked" / "manifest.jsonl")


def test_the_export_reads_an_unlisted_name_as_an_import_would(api, add_call, tmp_path):
    for name in ("Zubrowski, Jan", "Tom van der Berg"):
        api.put(f"/api/calls/{add_call()}/wanted", json={"name": name})
    names = [(row.name, row.given) for row in exported(api, tmp_path)]
    assert names == [("van der Berg", "Tom"), ("Zubrowski", "Jan")]


def test_the_export_has_corrections_and_late_spellings_but_not_who_else_was_asked_for(
    api, add_call, wav, tmp_path
):
    other = TurnRecord(heard="O'Brien", mode="spoken", candidates=(Candidate("Pat O'Brien", 0.95, 9),))
    unsure = replace(other, candidates=(Candidate("Pat O'Brien", 0.5, 9),), decision="confirm")
    spelled = TurnRecord(heard="no, Maier", mode="spelled", decision="connecting")
    calls = (
        (replace(other, decision="connecting"), spelled),
        (unsure, replace(spelled, mode="spoken")),
        (unsure, TurnRecord(heard="yes", decision="connecting")),
        (unsure, spelled),  # misheard, then spelled: both are the wanted name
    )
    for turns in calls:
        api.put(f"/api/calls/{add_call({0: wav(), 1: wav()}, turns=turns)}/wanted", json={"listing_id": 2})
    rows = sorted((row.audio_filepath.stem, row.mode) for row in exported(api, tmp_path))
    assert rows == [("1-1", "spelled"), ("2-1", "spoken"), ("4-0", "spoken"), ("4-1", "spelled")]


def test_a_command_that_looks_like_the_name_does_not_replace_it(api, site, add_call, wav, tmp_path):
    site.store.edit(2, surname="Okafor")
    name = TurnRecord(heard="(no listed name)", mode="spoken", decision="ask_spelling")
    command = TurnRecord(heard="operator", mode="spoken", details={"no_name": 0.98})
    call = add_call({0: wav(), 1: wav()}, turns=(name, command))
    api.put(f"/api/calls/{call}/wanted", json={"listing_id": 2})
    assert [row.audio_filepath.stem for row in exported(api, tmp_path)] == ["1-0"]


def test_the_guess_knows_an_alias_a_sentence_and_the_surname_of_the_time(api, site, add_call, wav, tmp_path):
    site.store.edit(2, aliases=["Okafor"])
    anna = (Candidate("Anna Meyer", 0.8, 1),)
    turns = (
        TurnRecord(heard="Jon Okafor", mode="spoken"),
        TurnRecord(heard="Jon Maier", mode="spoken", words="Is Jon Maier in the office today?"),
        TurnRecord(heard="(a sentence)", mode="spoken", words="I have a question about my bill."),
        TurnRecord(heard="Anna Meyer", mode="spoken", candidates=anna, words="Is Anna Meyer there today?"),
        TurnRecord(heard="Maier", mode="spoken"),
    )
    calls = [add_call({0: wav()}, turns=(turn,)) for turn in turns]
    site.store.edit(2, surname="Novak")
    for call in calls:
        api.put(f"/api/calls/{call}/wanted", json={"listing_id": 2})
    site.store.edit(2, surname="Quist", aliases=[])
    assert [(row.name, row.given, row.text) for row in exported(api, tmp_path)] == [
        ("Maier", "Jon", "maier"),
        ("Maier", "Jon", "is jon maier in the office today"),
        ("Okafor", "Jon", "jon okafor"),
    ]


def test_the_guess_knows_a_namesake_a_departments_alias_and_a_later_surname(api, site, add_call):
    def guess(wanted, *turns):
        call = add_call({}, turns=turns, started=datetime(2020, 1, 1, tzinfo=UTC))
        labels = api.put(f"/api/calls/{call}/wanted", json={"listing_id": wanted}).json()["labels"]
        return [label["surname"] for label in labels]

    namesake = TurnRecord(
        heard="Thomas Meyer", mode="spoken", candidates=(Candidate("Thomas Meyer", 0.8, 4),)
    )
    assert guess(1, namesake, TurnRecord(heard="no, Anna Meyer", mode="spoken")) == ["", "Meyer"]
    radiology = site.store.add(Listing("Imaging", service=True, aliases=("Scans",))).id
    assert guess(radiology, TurnRecord(heard="Scans", mode="spoken", details={"no_name": 1})) == ["Scans"]
    site.store.edit(2, surname="Pemberton")
    spelled = TurnRecord(heard="(no listed name)", mode="spelled", details={"letters": "pemberton"})
    assert guess(2, spelled) == ["Pemberton"]


def test_corrected_labels_are_exported(admin, api, add_call, wav, tmp_path):
    call = add_call({0: wav(), 1: wav()}, turns=(TurnRecord(heard="Meyer", mode="spoken"),) * 2)

    def shown():
        return re.search(r'name="shown" value="(\w+)"', admin.get(f"/calls/{call}").text)[1]

    admin.submit(f"/calls/{call}/wanted", listing_id=2, shown=shown())
    labels = {"saying": ["", "both"], "form": ["Maier\t", "Maier\tJon"], "shown": shown()}
    assert "The labels are saved" in admin.submit(f"/calls/{call}/labels", **labels).text
    assert [(row.audio_filepath.stem, row.text) for row in exported(api, tmp_path)] == [
        ("1-1", "jon maier m a i e r")
    ]
    for wrong in ([{}], [{}, {"saying": "spoken"}]):
        assert (
            api.put(f"/api/calls/{call}/wanted", json={"listing_id": 2, "labels": wrong}).status_code == 400
        )


def test_callers_words_are_seen_and_searched_only_with_the_right_to_hear(
    admin, signed_in, desk, site, add_call
):
    turns = (TurnRecord(heard="(a sentence)", words="My <b>divorce</b> papers"),)
    call = add_call(turns=turns, route="operator", cause="no_name", **FAILED)
    ringing = replace(site.calls.get(call, words=True), id=0, call_id="ringing", request="Legal")
    desk.set(handovers=[ringing])
    editor = signed_in("pat", "editor")
    for path in ("/", f"/calls/{call}", "/api/calls", f"/api/calls/{call}", "/api/handovers"):
        assert "divorce" in admin.get(path).text and "divorce" not in editor.get(path).text
    assert "<b>divorce" not in admin.get("/").text + admin.get(f"/calls/{call}").text
    assert (listed(admin.get("/calls?q=DIVORCE")), listed(editor.get("/calls?q=divorce"))) == ([call], [])
    assert editor.get("/api/calls?said=divorce").status_code == 403
    marked = editor.put(
        f"/api/calls/{call}/wanted", json={"name": "X"}, headers={"X-CSRF-Token": editor.csrf}
    )
    assert marked.status_code == 200 and "divorce" not in marked.text
    assert all(part in editor.get("/live").text for part in ("Ringing", "Legal", "Gave no name"))
    site.settings = site.settings.model_copy(update={"calls": Settings().calls})
    assert "divorce" not in admin.get("/live").text


def test_all_that_a_record_can_hold_has_plain_words():
    known = (words.ROUTES, words._CAUSES, words._DECISIONS, words._RESULTS, words.UNTRANSCRIBED)
    for values, names in zip((Route, Cause, Step, Transfer, Untranscribed), known, strict=True):
        assert set(filter(None, values)) <= set(names)


def test_one_unlisted_person_is_one_however_the_name_is_typed(admin, api, add_call):
    for name in ("Zoë Roe", "ZOE ROE", "roe, zoë"):
        api.put(f"/api/calls/{add_call({})}/wanted", json={"name": name})
    (link,) = re.findall(r'href="(/calls\?[^"]*)">3 calls<', admin.get("/names").text)
    assert len(listed(admin.get(html.unescape(link)))) == 3


def listed(page):
    return [int(call) for call in re.findall(r'class="row" href="/calls/(\d+)"', page.text)]


def test_calls_are_found_by_part_of_a_number(admin, add_call):
    outside, inside = add_call({}, caller="+13035550142"), add_call({}, caller="4412", number="7007")
    desk = add_call({}, caller="4413", dialled="8123")
    typings = {"5550": [outside], "(303) 555-01": [outside], "700": [inside], "812": [desk], "%": []}
    for typed, found in typings.items():
        assert listed(admin.get("/calls", params={"q": typed})) == found


def test_problem_names_lead_to_their_calls_tell_namesakes_apart_and_follow_a_new_name(admin, site, add_call):
    namesake = site.store.add(Listing("Maier", "Jon", "7777", "Stores")).id
    first, second, other, unlisted = (add_call({}, **FAILED) for _ in range(4))
    site.calls.mark(first, 2)
    site.calls.mark(other, namesake)
    site.calls.mark(unlisted, None, "Pat Roe")
    site.store.edit(2, surname="Novak")
    site.calls.mark(second, 2)
    confused = add_call(
        {}, turns=(TurnRecord(candidates=(Candidate("Jon Maier", 0.6, 2),), decision="confirm"),)
    )
    add_call({})
    site.review.refresh()
    page = admin.get("/names").text
    assert (page.count(">Jon Novak<"), page.count(">Jon Maier<")) == (2, 1) and "Stores · 7777" in page
    links = re.findall(r'href="(/calls\?[^"]*)">\d+ calls?<', page)
    found = [listed(admin.get(html.unescape(link))) for link in links]
    assert found == [[second, first], [other], [unlisted], [confused]]


def test_a_turn_shows_its_letters_and_keeps_the_figures_behind_a_click(admin, add_call):
    reason = "the best listing has a probability of 0.41, and this question is worth 1.3 bits"
    turn = TurnRecord(
        heard="Meyer",
        mode="spelled",
        decision="ask_given",
        reason=reason,
        details={"letters": "meier", "untranscribed": "late"},
    )
    shown, hidden = admin.get(f"/calls/{add_call({}, turns=(turn,))}").text.split("<details>")
    assert "M E I E R" in shown and "several listings fitted" in shown and "too busy" in shown
    assert "bits" not in shown and "1.3 bits" in hidden


def test_the_overview_leaves_out_calls_from_try_it(admin, desk, add_call):
    desk.set(
        calls=[
            LiveCall("4412", 3, "talking", 0, ""),
            LiveCall("console", 3, "talking", 0, "Tried", trial=True),
        ]
    )
    add_call({})
    add_call({}, trial=True, **FAILED)
    for path in ("/", "/live"):
        page = admin.get(path).text
        assert "<b>100%</b> of 1 call served" in page and "4412" in page and "Tried" not in page


def test_calls_are_counted_before_they_are_deleted(admin, api, site, add_call):
    one, _, _, kept = (
        add_call(caller="1"),
        add_call(caller="22"),
        add_call(caller="22"),
        add_call(caller="222"),
    )
    assert "Deleted the call" in admin.submit(f"/calls/{one}/delete").text
    page = admin.get("/calls/delete?caller=22").text
    shown = re.search(r'name="shown" value="(\w+)"', page)[1]
    assert "Delete 2 calls" in page
    later = add_call(caller="22")
    assert "Nothing was deleted" in admin.submit("/calls/delete", caller="22", shown=shown).text
    api.delete(f"/api/calls/{later}")
    assert "Deleted 2 calls" in admin.submit("/calls/delete", caller="22", shown=shown, also=kept).text
    assert api.get(f"/api/calls/{one}/turns/0/audio").status_code == 404
    for query in ("", "caller=", "caller=222&listing_id=1", f"listing_id={10**30}"):
        assert api.delete(f"/api/calls?{query}").status_code == 400
    assert listed(admin.get("/calls")) == [kept]
    assert api.delete("/api/calls?listing_id=1").json() == {"deleted": 1, "in_doubt": {}}
