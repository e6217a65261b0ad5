"""Finding, editing, hearing and importing listings."""

import io
import re

import pytest
import soundfile

from namedial.app.console import imports
from namedial.db.files import DEMO

ANNA = {"surname": "Meyer", "given": "Anna", "number": "2001", "department": "Radiology", "city": "Boston"}
TICKED = {"announce": "true", "public": "true"}
STAFF = b"Surname,Given name,Extension\nQuimby,Pat,2900\nRoe,Sam,2901\n"


def version(admin):
    return re.search(r'name="seen" value="(.*?)"', admin.get("/listings/1").text)[1]


@pytest.fixture
def at_hand(monkeypatch):
    """Imports run in this process, which is quicker."""
    monkeypatch.setattr(imports, "run_apart", lambda function, *arguments: function(*arguments))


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


def test_an_old_form_does_not_undo_a_newer_change(admin, site):
    seen = version(admin)
    site.store.edit(1, number="2999")
    assert "will overwrite: number" in admin.submit("/listings/1", seen=seen, **ANNA, **TICKED).text
    assert site.store.get(1).number == "2999"


def test_a_listing_is_added_hidden_and_deleted(admin, site):
    path = admin.submit("/listings/new", surname="Quimby", number="2900", **TICKED).url.path
    assert "Offer to callers again" in admin.submit(f"{path}/hidden", hidden="True").text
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
    admin.submit("/listings/1/recording", {"file": ("anna.wav", wav(1, 44_100))})
    for content, why in ((b"text", "The recording: not audio"), (wav(11), "limit of 10 s")):
        assert why in admin.submit("/listings/1/recording", {"file": ("bad.wav", content)}).text
    kept = soundfile.info(io.BytesIO(admin.get("/api/listings/1/recording").content))
    assert (kept.samplerate, kept.duration) == (8000, 1)
    admin.submit("/listings/1/recording/remove")
    assert admin.get("/api/listings/1/recording").status_code == 404


def test_an_import_changes_nothing_until_its_preview_is_accepted(admin, site, at_hand):
    preview = admin.submit("/imports", {"file": ("..\\../staff.csv", STAFF)})
    assert "Pat Quimby" in preview.text and site.store.count() == 312
    for _ in range(2):
        assert "This is what changed" in admin.submit(preview.url.path).text
    assert [(source.name, source.listings) for source in site.store.sources()][1:] == [("staff.csv", 2)]


def test_an_import_that_removes_much_needs_force(api, site, at_hand):
    preview = api.post("/api/imports", files={"file": (DEMO.name, STAFF)}).json()
    assert preview["warning"].startswith("This would remove 312") and len(preview["removed"]["first"]) == 50
    assert api.post(f"/api/imports/{preview['id']}").status_code == 400 and site.store.count() == 312
    assert api.post(f"/api/imports/{preview['id']}?force=true").json()["applied"] and site.store.count() == 2


def test_columns_can_be_named_and_old_uploads_are_dropped(api, at_hand):
    upload = {
        "files": {"file": ("a.csv", b"x,y\nRoe,12\nDoe,13\n")},
        "data": {"columns": "surname=x, number=y"},
    }
    first, *_, last = (api.post("/api/imports", **upload).json() for _ in range(imports.KEPT_UPLOADS + 1))
    assert last["added"]["first"][0] == {"name": "Roe", "detail": "12"}
    assert api.post(f"/api/imports/{first['id']}").status_code == 404


def test_an_unreadable_file_is_named_as_it_was_uploaded(admin):
    answer = admin.submit("/imports", {"file": ("staff.pdf", b"%PDF-1.7")})
    assert answer.status_code == 400 and ">staff.pdf: this is a PDF" in answer.text
