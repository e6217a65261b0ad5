import pytest

from namedial.db.readers.table import Table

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
        "Name,Phone 1 - Type,Phone 1 - Value,Phone 2 - Type,Phone 2 - Value\nAnna Meyer,Pager,1,Home,0201\n",
        "userPrincipalName,displayName,surname,givenName,mobilePhone,telephoneNumber\na@b,x,Meyer,Anna,1,0201\n",
        "Surname,Given,Phone\n<b>Meyer</b>&nbsp;,Ａnna\0 \U0001f600,0201\n",
        'Surname,Given,Phone,Notes\nMeyer,Anna,0201,"see\n[default]\n1 => 2,3"\n',
    ],
)
def test_a_table_as_people_keep_it_gives_the_same_listing(people, text):
    assert people(text) == ANNA


def test_what_other_programs_did_to_a_name_is_undone_or_reported(read):
    reading = read("Surname,Phone\nMÃ¼ller,1\nO&#039;Brien,2\nKo\u0308hler,3\nM?ller,4\n")
    assert [each.surname for each in reading.listings] == ["Müller", "O'Brien", "Köhler", "M?ller"]
    assert [(note.place, note.skipped) for note in reading.notes] == [("row 5", False)]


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
        ("Status", "on leave", "Inactive"),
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
    "odd",
    [
        *(
            "Li,Bo,7,IT",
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
    ],
)
def test_the_short_cut_for_regular_rows_changes_nothing(read, monkeypatch, odd):
    rows = [f"Li,Bo,{1000 + at},IT" for at in range(250)]
    text = "\n".join(["Surname,Given,Phone,City", *rows[:150], odd, *rows[150:]])
    quick = read(text)
    monkeypatch.setattr(Table, "_read_regular", lambda *_: False)
    slow = read(text)
    assert (quick.listings, quick.keys, quick.notes) == (slow.listings, slow.keys, slow.notes)
