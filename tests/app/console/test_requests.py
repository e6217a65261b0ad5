import pytest

from namedial.db.calls.record import TurnRecord
from namedial.db.listings.listing import Listing

BEES = (
    "There is a swarm of bees on my porch, who can remove it?",
    "Who can remove a swarm of bees from our porch?",
)
BILL = "I have a question about my <b>bill</b>"


@pytest.fixture
def says(add_call, wav):
    def add(*sentences, **changes):
        turns = tuple(TurnRecord(words=words) for words in sentences)
        failed = {"outcome": "operator", "listing_id": None, "listing_name": "", "route": "operator"}
        return add_call(dict.fromkeys(range(len(turns)), wav()), turns=turns, **failed | changes)

    return add


def grouped(client):
    groups = client.get("/api/requests").json()["groups"]
    return [sorted(each["words"] for each in group["sentences"]) for group in groups]


def test_unmet_requests_are_grouped_by_meaning_with_the_largest_group_first(admin, says):
    says("Hello?", BEES[0])
    says(BEES[1])
    says(BILL)
    says("Is Margaret Lindqvist there?")
    says("I need to refill my prescription", outcome="transfer", listing_id=1, route="")
    says("I need to get hold of cardiology", route="emergency")
    assert grouped(admin) == [sorted(BEES), [BILL]]
    assert "my &lt;b&gt;bill" in admin.get("/requests").text


def test_one_click_makes_a_sentence_an_example_of_the_wanted_listing(admin, site, says):
    team = site.store.add(Listing("Team Seven", number="7007", service=True, examples=("Moles in the lawn",)))
    site.calls.mark(says(BEES[0]), team.id)
    assert admin.get("/api/requests").json()["groups"][0]["suggested"][0]["name"] == "Team Seven"
    assert "Add to Team Seven" in admin.get("/requests").text
    assert "None so far" in admin.submit("/requests/examples", listing=team.id, sentence=BEES[0]).text
    assert site.store.get(team.id).examples == ("Moles in the lawn", BEES[0])


def test_callers_words_need_the_right_to_hear_and_an_example_needs_an_editor(signed_in, says):
    says(BILL)
    editor, listener = signed_in("editor", "editor", False), signed_in("listener", "viewer", True)
    assert [editor.get(path).status_code for path in ("/requests", "/api/requests")] == [403, 403]
    assert grouped(listener) == [[BILL]]
    assert listener.submit("/requests/examples", listing=1, sentence=BILL).status_code == 403
