import pytest

from namedial.db.importing.readers import reading as readings

ANNA = [("Meyer", "Anna", "0201")]


@pytest.mark.parametrize(
    "text",
    [
        "LAST_NAME|FIRST_NAME|PHONE_NUMBER\rMeyer|Anna|0201\r",
        "Tel.-Nr.;Familienname;Vorname\n0201;Meyer;Anna",
        'Phone list "2031\nas of May\n\n,,\nLast name *,First name (required),Ext.\nMeyer,Anna,0201\n',
        '"Last\nname" , Given name , Extension\n "Meyer" , "Anna" , 0201 \n',
        "Nachname / Surname\tVorname / First name\tDurchwahl\nMeyer\tAnna\t0201\n",
        '"sep=:"\nSurname:Given:Phone\nMeyer:Anna:0201\n',
        "Surname,Given,Phone\n\nSurname,Given,Phone\nMeyer,Anna,0201,,\nTotal,,201\n\x1a",
        "Name, Vorname;Nebenstelle\nMeyer Anna;0201\n",
        "Name,First name,Phone\nAnna Meyer,Anna,0201\n",
        "Display Name,Surname,Given Name,Phone\nAnna Meyer,,,0201\nkrbtgt,,,\n",
        'Name,Vorname,Telefon\n"Meyer, Jr.",Dr. med. Anna,0201\n',
        "Name,Home Phone,Mobile,Fax,Assistant's Phone,Phone Model,Work Phone\nAnna Meyer,1,2,3,4,5,0201\n",
        "Name,Telefon privat,Telefax,Handy,Telefon dienstlich\nAnna Meyer,1,2,0201,\n",
        "Number,Name,Manager Name,Tel\n7,Anna Meyer,Jon Maier,0201\n",
        "Name,Surname,Phone\nAnna,Meyer,0201\n",
        "Full name,Surname,Phone\nDr. Anna Meyer,Meyer,0201\n",
        "Name,Phone,\nName,Desk,Car\nAnna Meyer,0201,\n",
        "Name,Number\nAnna Meyer,0201\n",
        "Name,Phone 1 - Type,Phone 1 - Value,Phone 2 - Type,Phone 2 - Value\nAnna Meyer,Pager,1,Cell,0201\n",
        "userPrincipalName,displayName,surname,givenName,mobilePhone,telephoneNumber\na@b,x,Meyer,Anna,1,0201\n",
        "Surname,Given,Phone\nMeyer\xa0,Anna\0,0201\n",
        'Surname,Given,Phone,Notes\nMeyer,Anna,0201,"see\n[default]\n1 => 2,3"\n',
    ],
)
def test_a_table_as_people_keep_it_gives_the_same_listing(people, text):
    assert people(text) == ANNA


def test_a_damaged_name_is_reported_and_left_as_it_is(read):
    reading = read("Surname,Phone\nMÃ¼ller,1\nO&#039;Brien,2\nKo\u0308hler,3\nM?ller,4\n")
    assert [each.surname for each in reading.listings] == ["MÃ¼ller", "O&#039;Brien", "Köhler", "M?ller"]
    assert [note.place for note in reading.notes if not note.skipped] == ["row 2", "row 3", "row 5"]


def test_skipped_rows_are_reported_with_their_row_and_reason(read):
    reading = read(
        'Surname,Given,Phone,Notes\nLi,Bo,1,"a\nb"\n,Cy,2\nLi,Bo,1\nWu,Mei,call me\nPrinted: 2031\n'
    )
    assert [each[:3] for each in reading.listings] == [("Li", "Bo", "1"), ("Wu", "Mei", None)]
    assert reading.skipped == 3
    assert [(note.place, note.reason[:17]) for note in reading.notes] == [
        ("row 4", "it has no surname"),
        ("row 5", "it repeats an ear"),
        ("row 6", "'call me' is not "),
        ("row 7", "it is a remark, o"),
    ]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ('Wu,"Sales,2\nYu,IT,3\n', "quotation mark"),
        ('Wu,",2\nYu,",3\n', "quotation mark"),
        ("Wu, Mei,Sales,2\n", "4 cells"),
        ("Wu,202\n", "cell is missing"),
        ("Wu,IT,4.42079E+11\n", "scientific notation"),
    ],
)
def test_a_row_that_would_be_misread_stops_the_import(refusal, rows, cause):
    message = refusal(f"Name,Department,Phone\nLi,IT,1\n{rows}")
    assert "staff.txt, row 3" in message
    assert cause in message


@pytest.mark.parametrize(
    ("header", "shown", "hidden"),
    [
        ("Enabled", "WAHR", "FALSCH"),
        ("Hidden", "", "x"),
        ("accountEnabled", "", "False"),
        ("userAccountControl", "66048", "66050"),
        ("Status", "Full-time", "Inactive"),
        ("Status [READ ONLY]", "Active", "Archived"),
        ("DontShowExtInPHBK", "0", "1"),
        ("Block sign in (Yes/No) [accountEnabled] Required", "No", "Yes"),
        ("showInAddressList", "", "False"),
        ("includeInGlobalAddressList", "True", "False"),
        ("Disabled", "0.0", "1.0"),
        ("Private", "False", "True"),
        ("accountExpires", "9223372036854775807", "132223104000000000"),
        ("AccountExpirationDate", "1/2/2999 12:00:00 AM", "31.12.2019 00:00:00"),
        ("voicemail_options", "hidefromdir=no", "attach=no|hidefromdir=yes"),
    ],
)
def test_a_column_may_hide_a_listing(read, header, shown, hidden):
    listings = read(f"Surname,{header}\nLi,{shown}\nWu,{hidden}\n").listings
    assert [each.hidden for each in listings] == [False, True]


def test_an_unclear_flag_is_not_guessed(refusal, people):
    assert "row 2" in refusal("Surname,Hidden\nLi,perhaps\n")
    assert people("Surname,Hidden\nLi,perhaps\n", columns={"hidden": ""}) == [("Li", "", None)]


def test_the_business_city_comes_before_the_home_city(read):
    outlook = "Last Name,Home City,Business City,Location\nLi,Quincy,Boston,x\nWu,Salem,,x\n"
    labels = "Address 1 - Label,Address 1 - City,Address 2 - Label,Address 2 - City"
    google = f"Last Name,{labels}\nLi,Home,Quincy,Work,Boston\nWu,Home,Salem,,\n"
    for text in (outlook, google):
        assert [each.city for each in read(text).listings] == ["Boston", "Salem"]


def test_csvde_has_hex_text_and_entries_that_are_not_people(people):
    rows = "a,top;person;user,X'4dc3bc6c6c6572',1\nb,top;person;user;computer,PC,2\n"
    assert people(f"DN,objectClass,sn,telephoneNumber\n{rows}") == [("Müller", "", "1")]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Nom;Prénom;Poste\nMeyer;Anna;0201\n", {"surname": "nom", "given": "Prenom", "number": "Poste"}),
        ("Nom;Prénom;Poste\nMeyer;Anna;0201\n", {"surname": "1", "given": "2", "number": "3"}),
        ("0201,Anna Meyer\n", {"name": "2", "number": "1"}),
        ("Name,Phone,Mobile\nAnna Meyer,1,0201\n", {"number": "Mobile"}),
        ("Name,Phone,Room\nAnna Meyer,1,0201\n", {"number": "3"}),
    ],
)
def test_columns_can_be_mapped_by_hand(people, text, columns):
    assert people(text, columns=columns) == ANNA


def test_a_mapping_that_fits_nothing_is_refused(refusal):
    assert "Apparat" in refusal("Name,Phone\nLi,1\n", columns={"number": "Apparat"})
    assert "no field 'colour'" in refusal("Name,Phone\nLi,1\n", columns={"colour": "Phone"})
    assert "names and 9" in refusal("Name,Phone\nLi,1\n", columns={"number": "9"})


@pytest.mark.parametrize(
    ("columns", "cells", "number", "labelled"),
    [
        # 3CX 18 and 20, and its contacts
        (
            "Number,MobileNumber,AuthID,TurnOffMyPhone,PushExtension,DID",
            "301,0171,u,0,1,0309",
            "301",
            {"mobile": "0171", "desk": "0309"},
        ),
        ("Number,MobileNumber,OutboundCallerID,DID,HotDesk", "301,,0300,,1", "301", {}),
        (
            "Mobile,Home,Business,Business2,BusinessFax",
            "0171,0302,0303,0304,0305",
            "0303",
            {"mobile": "0171", "home": "0302", "desk": "0304"},
        ),
        # Google Workspace and GAM
        (
            "Recovery Phone [MUST BE IN THE E.164 FORMAT],Work Phone,2sv Enrolled [READ ONLY]",
            "+1555,,True",
            None,
            {},
        ),
        (
            "recoveryPhone,phones.0.type,phones.0.value,phones.1.type,phones.1.value",
            "+1555,mobile,0171,work,301",
            "301",
            {"mobile": "0171"},
        ),
        # Entra, its bulk template, and Graph
        (
            "telephoneNumber,mobile,authenticationPhoneNumber,authenticationAlternativePhoneNumber",
            ",,+1555,+1556",
            None,
            {},
        ),
        ("Office phone [telephoneNumber],Mobile phone [mobile]", "301,0171", "301", {"mobile": "0171"}),
        ("businessPhones,mobilePhone", '"[""+1 425 555 0109""]",', "+14255550109", {}),
        # Kept by hand
        (
            "Emergency Contact Phone,Phone (next of kin),Extension Attribute 1,Phone Asset Tag",
            "11,12,13,14",
            None,
            {},
        ),
        (
            "Personal Mobile,Work Mobile,Bleep,Mobile 2",
            "0172,0171,77,0173",
            "0171",
            {"home": "0172", "pager": "77", "mobile": "0173"},
        ),
        ("Office Number,Office Phone,Mobile Phone", "123451,,0171", "0171", {}),
        ("Pager", "77", None, {"pager": "77"}),
        ("Number,Mobile", "301,0171", "301", {"mobile": "0171"}),
        ("Phone,Mobile", "301,4.4E+11", "301", {}),
        ("Phone 1 - Label,Phone 1 - Value", "Work,301 ::: 302", "301", {"desk": "302"}),
    ],
)
def test_each_number_gets_its_label_and_private_ones_are_not_kept(read, columns, cells, number, labelled):
    (listing,) = read(f"FirstName,LastName,{columns}\nIda,Quarmby,{cells}\n").listings
    assert (listing.number, dict(listing.numbers)) == (number, labelled)


@pytest.mark.parametrize(
    "cells", [("0", "1"), ("yes", "no"), ("Yealink T46S", "Poly VVX 450"), ("10.0.0.12", "192.168.1.7")]
)
def test_a_column_whose_values_are_no_numbers_is_not_the_number(read, cells):
    reading = read("Surname,Desk Phone,Number\nLi,{},301\nWu,{},302\n".format(*cells))
    assert [each.number for each in reading.listings] == ["301", "302"]
    assert "Ignored the columns 'Desk Phone'." in map(str, reading.remarks)


def test_numbers_mapped_by_hand_leave_the_others_labelled(read):
    text = "Surname,Poste,Phone,Portable,Pager\nLi,301,0301,0171,77\nWu,,0302,,\n"
    listings = read(text, columns={"number": "Poste", "mobile": "Portable", "pager": ""}).listings
    assert [(each.number, dict(each.numbers)) for each in listings] == [
        ("301", {"mobile": "0171", "other": "0301"}),
        (None, {"other": "0302"}),
    ]


def test_the_report_names_a_shared_number_a_home_number_and_an_ignored_column(read):
    reading = read("Surname,Phone,Home Phone,Floor\nLi,100,,7\nWu,100,,8\nYu,100,,9\nNg,,0302,9\n")
    report = "\n".join(map(str, reading.remarks))
    assert "3 of the 4 listings share the number 100" in report
    assert "Ignored the columns 'Floor'" in report
    assert [(note.name, "at home" in note.reason) for note in reading.notes] == [("Ng", True)]


@pytest.mark.parametrize(
    "text",
    [
        "Name,Type,Phone\nRose Garden,Department,1\nAl Service,Person,2",
        "Name,Extension Type,Phone\nRose Garden,Conference Room,1\nAl Service,Physician,2",
        "Name,Department?,Phone\nRose Garden,Y,1\nAl Service,N,2",
        "Name,Service,Phone\nRose Garden,TRUE,1\nAl Service,FALSE,2",
        "First Name,Last Name,Is service,Phone\nRose,Garden,yes,1\nAl,Service,no,2",
    ],
)
def test_a_column_that_marks_departments_overrules_the_names(read, text):
    assert [(*each[:2], each.service) for each in read(text).listings] == [
        ("Rose Garden", "", True),
        ("Service", "Al", False),
    ]


def test_a_department_in_two_columns_is_joined_and_a_person_is_not(read):
    reading = read("FirstName,LastName,Number\nMedical,Records,11\nFront,Desk,12\nJohn,Records,13\n")
    assert [each[:2] for each in reading.listings] == [
        ("Medical Records", ""),
        ("Front Desk", ""),
        ("Records", "John"),
    ]
    assert "Took 2 for departments" in reading.remarks[-1].text


@pytest.mark.parametrize(
    ("cells", "name", "is_service"),
    [
        *((f"{each},", each.replace(",", " "), True) for each in ("Blood,Bank", "Ward,7B", "3,West")),
        ("Conference,Room 2,", "Conference Room 2", True),
        (",,Medical Records", "Medical Records", True),
        ("Anna (Pharmacy),Meyer,", "Anna (Pharmacy) Meyer", False),
        ("North,Tolley,", "North Tolley", False),
    ],
)
def test_a_department_is_found_in_the_columns_of_a_person(read, cells, name, is_service):
    (listing,) = read(f"First Name,Last Name,Department,Phone\n{cells},11\n").listings
    assert (listing.name, listing.service, bool(listing.given)) == (name, is_service, not is_service)


@pytest.mark.parametrize(
    ("header", "shown", "hidden"),
    [
        ("Status [READ ONLY]", "Active", "Suspended by admin"),
        ("Employment Status", "Active", "Terminated - Voluntary"),
        ("user.status", "ACTIVE", "DEPROVISIONED"),
        ("Include User in Company Directory", "Yes", "No"),
        ("Disable This Extension", "no", "yes"),
        ("Anmeldeinformationen blockieren", "False", "True"),
    ],
)
def test_each_programs_way_to_hide_is_known(read, header, shown, hidden):
    reading = read(f"Surname,Phone,{header}\nLi,11,{shown}\nWu,12,{hidden}\n")
    assert [each.hidden for each in reading.listings] == [False, True]
    assert len(reading.remarks) == 2


@pytest.mark.parametrize(("office", "site"), [("North Campus", "North Campus"), ("18/2111", "")])
@pytest.mark.parametrize(
    "text", ["surname,officeLocation\nLi,{}", "dn: cn=x\nsn: Li\nphysicalDeliveryOfficeName: {}"]
)
def test_an_office_is_the_site_unless_it_is_a_room(read, text, office, site):
    assert read(text.format(office)).listings[0].site == site


def test_outlooks_private_flag_hides_unless_it_is_left_out(read):
    text = "Surname,Phone,Private\nLi,11,True\nWu,12,False\n"
    assert [each.hidden for each in read(text).listings] == [True, False]
    assert [each.hidden for each in read(text, columns={"hidden": ""}).listings] == [False, False]


def test_a_site_hours_and_messages_are_kept_and_bad_ones_reported(read):
    header = "Name,Campus,Phone,Opening hours,After hours number,Message"
    rows = "Pharmacy,North,1,Mon - Fri 8:00-17:00; sat 09:00-12:00,2,\nVisits,,,,,2-6\nLab,,3,9:00,,"
    reading = read(f"{header}\n{rows}")
    pharmacy, visiting, lab = reading.listings
    assert (pharmacy.site, pharmacy.closed_number) == ("North", "2")
    assert pharmacy.hours == ("mon-fri 8:00-17:00", "sat 09:00-12:00")
    assert (visiting.kind, visiting.message, lab.hours) == ("message", "2-6", ())
    assert [note.name for note in reading.notes] == ["Lab"]


def test_an_alias_past_the_limit_is_reported(read):
    aliases = [f"Name{letter}" for letter in "abcdefghijklmnopqrstu"]
    reading = read(f"Surname,Aliases\nLi,{';'.join(aliases)}\n")
    assert reading.listings[0].aliases == tuple(aliases[:20])
    assert "Nameu" in reading.notes[0].reason


@pytest.mark.parametrize(
    "odd",
    [
        *(
            "Li,Bo,7,IT",
            "Li,Bo,4090 4091,IT",
            "Li,Bo,9911,IT",
            "Position,Open,4090,IT",
            "O'Hara Jr.,Dr. Kit,(1) 2-3, IT ",
            "Li,Bo,+49 (0)30,",
            "Li,Bo,,IT",
            ",Bo,9,IT",
            "Li,,9,",
        ),
        *(
            "Total,,9,",
            "Total, ,9,",
            "Surname,Given,Phone,City",
            "M?ller,Bo,9,",
            "#N/A,Bo,9,",
            "Li,Bo,1000,IT",
        ),
        *(
            "Records,Medical,9,",
            "Ko\u0308hler,Bo,9,",
            "Müller,Jörg,9,",
            "PÃªche,Bo,9,",
            "Li III,Dr Bo,9,",
            "de Li,Bo,9,",
        ),
    ],
)
def test_the_short_cut_for_plain_rows_changes_nothing(read, monkeypatch, odd):
    rows = [f"Lí,Bo,{1000 + at},IT" for at in range(250)]
    text = "\n".join(
        ["Surname,Given,Phone,City", *rows[:150], odd.replace("Li,Bo,1000", "Lí,Bo,1000"), *rows[150:]]
    )
    monkeypatch.setattr(readings, "HABIT_ENTRIES", 50)
    quick = read(text)
    monkeypatch.setattr(readings.SourceReading, "add_plain", lambda *_: False)
    slow = read(text)
    for found in ("listings", "keys", "notes", "remarks", "imported", "header_rows"):
        assert getattr(quick, found) == getattr(slow, found)
