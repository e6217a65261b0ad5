import pytest

VOICEMAIL = """\
[general]
emailsubject=Mail, for you
#include vm_general.inc
;-- a block
[old]
7 => 1,Not Here ;-- nested --;
--;
[office](+)
tz=central
0101 = 4242,Dr. Bo Li,,,alias=Bobby Lee|HideFromDir=Yes ; a comment
;---------
102 => 4242,Mei Wu
103 => 4242
[aliases]
102@devices => 102@office
"""


def user(attributes, name, more=""):
    variable = f'<variable name="effective_caller_id_name" value="{name}"/>'
    return f"<user {attributes}><variables>{variable}{more}</variables></user>\n"


def test_voicemail_conf_is_read_by_asterisks_rules(read):
    reading = read(VOICEMAIL)
    assert [(*each[:3], each.hidden) for each in reading.listings] == [
        ("Li", "Bo", "0101", True),
        ("Wu", "Mei", "102", False),
    ]
    assert ("Lee", "Bobby") in reading.listings[0].names()
    assert [(note.place, note.skipped) for note in reading.notes] == [("line 3", False), ("line 13", True)]


def test_a_voicemail_password_is_never_reported(read):
    assert "4242" not in str(read(VOICEMAIL + "104,4242,Cy Yu\n").notes)


def test_an_unclosed_block_comment_is_refused(refusal):
    assert "line 3" in refusal("[default]\n1 => 2,Bo Li\n;-- oops\n3 => 4,Mei Wu\n")


def test_freeswitch_files_may_be_joined_and_loosely_written(read):
    silent = '<variable name="directory-exten-visible" value="false"/>'
    reading = read(
        '<?xml version="1.0"?><include><!-- a -- b -->'
        + user('id="1001"', "Bo Li", silent)
        + user('id="mei"', "Mei Wu", '<variable name="x" value="a&b"/>')
        + '</include>\n<?xml version="1.0"?><include>'
        + user('id="1003"', "Extension 1003")
        + user('id="1004"', "$${outbound_caller_name}")
        + '<user id="default"/></include>'
    )
    assert [(*each[:3], each.announce) for each in reading.listings] == [
        ("Li", "Bo", "1001", False),
        ("Wu", "Mei", None, True),
    ]
    assert reading.skipped == 3


def test_the_declared_encoding_of_xml_is_used(people):
    text = '<?xml version="1.0" encoding="ISO-8859-2"?>' + user('id="1"', "Pál Erdős")
    assert people(text.encode("iso8859-2")) == [("Erdős", "Pál", "1")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c"><!ENTITY d "&b;&b;">]><a>&d;</a>', "entities"),
        ("<a>" * 100_000, "nested"),
        ("<include>\n" + user('id="1"', "Bo Li") + "<user id=", "line 3"),
        (user('id="1"', "Bo Li") + "<!-- never closed", "damaged"),
        ('<include><X-PRE-PROCESS cmd="include" data="default/*.xml"/></include>', "not followed"),
    ],
    ids=range(5),
)
def test_xml_that_is_a_bomb_damaged_or_without_users_is_refused(refusal, text, cause):
    assert cause in refusal(text)
