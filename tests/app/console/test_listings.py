"""Finding, editing and hearing listings."""

import html
import io
import re

import numpy as np
import pytest
import soundfile

ANNA = {"surname": "Meyer", "given": "Anna", "number": "2001", "department": "Radiology", "city": "Boston"}
TICKED = {"announce": "true", "public": "true"}


def version(admin, path="/listings/1"):
    return seen_in(admin.get(path))


def seen_in(answer):
    return html.unescape(re.search(r'name="seen" value="(.*?)"', answer.text)[1])


def save(admin, files=None, **fields):
    """Anna Meyer's form, with these fields changed."""
    return admin.submit("/listings/1", files, **ANNA | TICKED | {"seen": version(admin)} | fields)


def quiet():
    """A microphone that was off: an offset, faint hiss and one click."""
    samples = 0.1 + np.random.default_rng(0).normal(0, 0.001, 16_000)
    samples[4000:4040] = 0.9
    file = io.BytesIO()
    soundfile.write(file, samples, 8000, format="WAV")
    return file.getvalue()


def test_paging_reaches_every_listing_once(api, site):
    pages = [api.get("/api/listings?limit=100").json()]
    while pages[-1]["next"]:
        pages.append(api.get("/api/listings", params={"after": pages[-1]["next"]}).json())
    assert sorted(each["id"] for page in pages for each in page["items"]) == [
        *range(1, site.store.count() + 1)
    ]


def test_a_mistyped_name_is_found_on_request(admin):
    assert "Look for similar names" in admin.get("/listings?q=Shmidt").text
    assert "<strong>Schmidt</strong>" in admin.get("/listings?q=Shmidt&similar=1").text


def test_the_form_changes_only_what_was_changed(admin, site):
    fields = ANNA | {"announce": "true", "nicknames": "Annie\r\nNan", "aliases": "", "seen": version(admin)}
    assert "Saved" in admin.submit("/listings/1", **fields).text
    assert (site.store.get(1).nicknames, site.store.get(1).public) == (("Annie", "Nan"), False)
    assert set(site.store.origin(1).edited) == {"nicknames", "public"}
    admin.submit("/listings/1/revert")
    assert not site.store.origin(1).edited


def test_a_refused_form_keeps_what_was_typed(admin, site):
    fields = ANNA | TICKED | {"city": "Reno", "surname_pronunciation": "123", "seen": version(admin)}
    answer = admin.submit("/listings/1", **fields)
    assert answer.status_code == 400 and "Cannot read the pronunciation" in answer.text
    assert 'value="Reno"' in answer.text and site.store.get(1).city == "Boston"


def test_an_old_form_changes_only_what_was_typed_into_it(admin, site):
    seen = version(admin)
    site.store.edit(1, number="2999", hidden=True, numbers={"mobile": "7"})
    answer = save(admin, seen=seen, city="Reno", label=["pager"], labelled_number=["8"])
    assert "change is kept: “Main number” is now 2999; “Hidden” is now yes; “Mobile number”" in answer.text
    anna = site.store.get(1)
    assert (anna.number, anna.hidden, anna.city) == ("2999", True, "Reno")
    assert anna.numbers == (("mobile", "7"), ("pager", "8"))


@pytest.mark.parametrize(
    ("theirs", "mine", "told"),
    [
        ({"city": "Denver"}, {"city": "Reno"}, "“City” is now Denver"),
        ({"surname": "Okafor"}, {"surname_pronunciation": "MAY-er"}, "“Name” is now Anna Okafor"),
    ],
)
def test_a_conflict_is_refused_once_and_then_overwrites_nothing_else(admin, site, theirs, mine, told):
    seen = version(admin)
    before = site.store.edit(1, hidden=True, **theirs)
    refused = save(admin, seen=seen, **mine)
    assert told in refused.text and site.store.get(1) == before
    assert "Saved" in save(admin, seen=seen_in(refused), **mine).text
    assert site.store.get(1) == before._replace(**mine)


def test_a_refusal_names_a_field_as_the_form_does(admin):
    assert "Number when closed: " in save(admin, closed_number="call me").text
    assert "Accepts calls by a key: " in save(admin, accept_by_key="perhaps").text


def test_a_listing_leads_to_the_calls_that_reached_it(admin, add_call):
    add_call({}, caller="5550111")
    add_call({}, caller="5550122", listing_id=2, listing_name="Jon Maier")
    page = admin.get(re.search(r'href="([^"]*)">That reached it', admin.get("/listings/2").text)[1]).text
    assert "Reached Jon Maier." in page and "5550122" in page and "5550111" not in page


def test_a_listing_is_added_hidden_and_deleted(admin, site):
    path = admin.submit("/listings/new", surname="Quimby", number="2900", **TICKED).url.path
    assert (
        "Save and offer again"
        in admin.submit(path, surname="Quimby", then="hide", seen=version(admin, path)).text
    )
    assert site.store.get(313).hidden
    admin.submit(f"{path}/remove")
    assert admin.get(path).status_code == 404


def test_a_respelling_is_heard_before_it_is_saved(api):
    plain = api.get("/api/listings/1/voice").content
    tried = api.get("/api/listings/1/voice?surname_pronunciation=CHUM-lee").content
    assert plain != tried and soundfile.info(io.BytesIO(tried)).duration > 0.5
    assert api.get("/api/listings/1/voice").content == plain
    api.patch("/api/listings/1", json={"surname_pronunciation": "CHUM-lee"})
    assert api.get("/api/listings/1/voice").content == tried


def test_a_recorded_name_is_kept_at_8_khz_and_a_bad_one_leaves_it_alone(admin, wav):
    save(admin, {"file": ("anna.wav", wav(1, 44_100))})
    for content, why in (
        (b"text", "The recording: not audio"),
        (wav(11), "limit of 10 s"),
        (quiet(), "The recording: it is silent"),
    ):
        assert why in save(admin, {"file": ("bad.wav", content)}).text
    kept = soundfile.info(io.BytesIO(admin.get("/api/listings/1/recording").content))
    assert (kept.samplerate, kept.duration) == (8000, 1)
    save(admin, drop_recording="true")
    assert admin.get("/api/listings/1/recording").status_code == 404


def test_typed_edits_a_recording_and_hiding_are_saved_together_or_not_at_all(admin, site, wav):
    before = site.store.get(1)
    assert save(admin, {"file": ("a.wav", wav())}, number="call me", then="hide").status_code == 400
    assert save(admin, {"file": ("a.wav", b"text")}, city="Reno").status_code == 400
    assert site.store.get(1) == before
    assert "Saved" in save(admin, {"file": ("a.wav", wav())}, city="Reno", then="hide").text
    assert set(site.store.origin(1).edited) == {"city", "hidden", "recording"}
    assert "This also deletes the recording, and offers it" in admin.get("/listings/1").text


def test_a_form_that_is_sent_twice_adds_one_listing(admin, site):
    forms = [{"surname": "Quimby", "seen": version(admin, "/listings/new")} for _ in range(2)]
    paths = [admin.submit("/listings/new", **forms[at]).url.path for at in (0, 0, 1)]
    assert paths == ["/listings/313", "/listings/313", "/listings/314"] and site.store.count() == 314


def test_a_new_surname_drops_its_sound_and_a_corrected_one_is_flagged(admin, site, wav):
    save(admin, {"file": ("a.wav", wav())}, surname_pronunciation="MAY-er", given_pronunciation="AH-na")
    sounds = {"surname_pronunciation": "MAY-er", "given_pronunciation": "AH-na"}
    assert "check that it still fits" in save(admin, surname="Meier", **sounds).text
    assert site.store.get(1).surname_pronunciation == "MAY-er"
    assert "Dropped with the name Anna Meier" in save(admin, surname="Okafor", **sounds).text
    anna = site.store.get(1)
    assert (anna.surname_pronunciation, anna.recording, anna.given_pronunciation) == ("", "", "AH-na")
    save(admin, surname="Cholmondeley", surname_pronunciation="CHUM-lee")
    assert site.store.get(1).surname_pronunciation == "CHUM-lee"


def test_the_typed_name_is_heard_as_it_would_be_saved(api):
    api.patch("/api/listings/1", json={"surname_pronunciation": "CHUM-lee"})
    typed = "voice?given=Anna&surname=Okafor"
    new = api.get(f"/api/{typed}").content
    assert api.get(f"/api/listings/1/{typed}&surname_pronunciation=CHUM-lee").content == new
    assert api.get("/api/listings/1/voice").content != new != api.get(f"/api/{typed}&title=Professor").content
    assert "needs a surname" in api.get("/api/voice?given=Anna").json()["detail"]


def test_the_form_keeps_labelled_numbers_hours_and_messages(admin, api):
    more = {"title": "Dr.", "site": "Riverside", "message": "Ring twice.", "closed_number": "2999"}
    more["job_title"] = "Radiologist"
    numbers = {"label": ["Mobile", "pager", "lab"], "labelled_number": ["555 0100", "", "7"]}
    page = save(admin, hours="Mon-Fri 8:00-17:00\r\nsat 09:00-12:00", **more, **numbers).text
    assert all(text in page for text in (*more.values(), "5550100", "sat 09:00-12:00"))
    stored = api.get("/api/listings/1").json()
    assert stored | more == stored and stored["numbers"] == {"lab": "7", "mobile": "5550100"}
    assert stored["hours"] == ["mon-fri 8:00-17:00", "sat 09:00-12:00"]
    for labels in (["mobile", "mobile"], ["mobile", ""]):
        assert "2 needs a label of its own" in save(admin, label=labels, labelled_number=["1", "2"]).text
