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


@pytest.mark.parametrize(
    "text",
    [
        "[office]\nexten => 300,1,Answer()\n",
        "[301]\ntype=endpoint\nallow=ulaw,alaw\n",
        "[desk]\nmember => SIP/1,0,Bo Li\n",
    ],
)
def test_asterisks_other_files_are_refused(refusal, text):
    assert "no mailbox" in refusal(text, "extensions.conf")


@pytest.mark.parametrize(
    ("entry", "labelled"),
    [
        (
            "<Title>Staff</Title><DirectoryEntry><Name>Li, Bo</Name>"
            "<Telephone>301</Telephone></DirectoryEntry>",
            {},
        ),
        (
            "<DirectoryEntry><Name><![CDATA[Bo Li]]></Name>"
            "<Telephone>301</Telephone><Telephone>302</Telephone></DirectoryEntry>",
            {"other": "302"},
        ),
        ('<Menu Name="IT"><Unit Name="Bo Li" Phone1="301" Phone2="" default_photo="Resource:"/></Menu>', {}),
        (
            '<contact display_name="Bo Li" mobile_number="0171" office_number="301" line="0"/>',
            {"mobile": "0171"},
        ),
        (
            "<pbgroup><id>1</id><name>All</name></pbgroup><Contact><LastName>Li</LastName><FirstName>Bo</FirstName>"
            '<Phone type="Cell"><phonenumber>0171</phonenumber><accountindex>1</accountindex></Phone>'
            '<Phone type="Work"><phonenumber>301</phonenumber></Phone></Contact>',
            {"mobile": "0171"},
        ),
        ("<item_list><item><ln>Li</ln><fn>Bo</fn><ct>301</ct><sd>1</sd></item></item_list>", {}),
        (
            "<contact><person><realName>Bo Li</realName></person><telephony>"
            '<number type="fax_work">9</number><number type="work">301</number></telephony></contact>',
            {},
        ),
        (
            "<item><name>Bo Li</name><number>9</number><number_type>fax</number_type>"
            "<number>301</number><number_type>business</number_type></item>",
            {},
        ),
    ],
    ids=["cisco", "yealink", "yealink remote", "yealink local", "grandstream", "polycom", "fritz", "snom"],
)
def test_a_desk_phones_book_is_read(read, entry, labelled):
    (listing,) = read(f'<?xml version="1.0"?>\n<Book>{entry}</Book>').listings
    assert (listing[:3], dict(listing.numbers)) == (("Li", "Bo", "301"), labelled)
