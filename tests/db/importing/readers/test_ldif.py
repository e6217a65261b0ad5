import io

import ldif
import pytest

PERSON = "dn: uid=bo,dc=example\nobjectClass: inetOrgPerson\nsn: Li\ngivenName: Bo\ntelephoneNumber: 1\n"


@pytest.mark.parametrize(
    "text",
    [
        f"# LDIF\n#\n folded\n\n{PERSON}\nref: ldap://x\n\nresult: 0 Success\n",
        "\n" + PERSON.replace("objectClass", "changetype: add\nobjectClass"),
        "version: 1\nDN: cn=Li, Bo\nSN;lang-de: Lie\nSN:: TG\n k=\ncn: Bo Li\nhomePhone: 2\nmobile: 1\n",
        PERSON + "jpegPhoto:< file:///missing\ntelephoneNumber: 2\nobjectGUID:: /+7dzA==\n",
        PERSON
        + "\ndn: cn=PC\nobjectClass: person\nobjectClass: computer\nsn: PC\n\ndn: cn=Guest\ncn: Guest\n",
        ("\ufeff" + PERSON).encode("utf-16-le"),
    ],
    ids=["ldapsearch", "ldifde", "thunderbird", "binary", "not people", "unicode"],
)
def test_each_exporter_gives_the_same_listing(people, text):
    assert people(text) == [("Li", "Bo", "1")]


@pytest.mark.parametrize(
    ("line", "hidden"),
    [
        ("userAccountControl: 66050", True),
        ("userAccountControl: 544", False),
        ("msExchHideFromAddressLists: TRUE", True),
        ("accountExpires: 132223104000000000", True),
        ("accountExpires: 441481536000000000", False),
        ("shadowExpire: 1", True),
        ("nsAccountLock: true", True),
        ("pwdAccountLockedTime: 000001010000Z", True),
        ("pwdAccountLockedTime: 20310101120000Z", False),
    ],
)
def test_a_disabled_account_is_hidden(read, line, hidden):
    assert read(PERSON + line).listings[0].hidden is hidden


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("\nsearch: 2\nresult: 4 Size limit exceeded\n", "entries are missing"),
        ("\ndn: uid=a\nchangetype: modify\nreplace: sn\nsn: Wu\n-\n", "line 7: this is a list of changes"),
        ("l:: S8O2b\n", "line 6: the base64"),
        ("Boston\n", "line 6"),
        pytest.param("l: Boston\n" * 3000, "times at most", id="endless"),
        ("\nl: Boston\n", "no dn"),
    ],
)
def test_an_incomplete_or_damaged_export_is_refused(refusal, rest, cause):
    assert cause in refusal(PERSON + rest)


def test_why_the_ldif_package_is_not_used():
    def parsed(text, strict):
        return list(ldif.LDIFParser(io.BytesIO(text.encode()), strict=strict).parse())

    for sound in (f"{PERSON}\nsearch: 2\nresult: 0 Success\n", "dn: cn=Li, Bo,mail=bo@example.com\nsn: Li\n"):
        with pytest.raises(ValueError, match=r"dn:|distinguished name"):
            parsed(sound, strict=True)
    assert "Size limit" not in str(parsed(f"{PERSON}\nresult: 4 Size limit exceeded\n", strict=False))
