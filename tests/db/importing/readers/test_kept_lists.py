"""Lists in the manner of those that hospitals, schools and towns publish. All of them are model-written."""

import pytest

# Each listing is "surname/given number". A department has no slash, and "?" is a number in doubt.
LISTS = {
    "a hospital's extensions": (
        "Department,Ext\nA&E Majors,4090 4091\nAcute Medical Unit,4580/1\nBed Managers,4410\n"
        "Cath Lab,4702-4\n"
        "Day Case,4120 / 4121 / 4188\nMortuary,4333 bleep 212\nPharmacy,4001 or 4002\nWillow Suite,4650\n"
        "X-Ray,4777 5120\nChaplaincy,4800 to 4803",
        "A&E Majors 4090, Acute Medical Unit 4580, Bed Managers 4410, Cath Lab 4702, Day Case 4120, "
        "Mortuary 4333, Pharmacy 4001, Willow Suite 4650, X-Ray 4777, Chaplaincy 4800",
    ),
    "wards under a column of names": (
        "Name,Extension\nBlood Bank,3120\nStroke Unit,3210\nEye Clinic,3480\nWillow Ward,3481\n"
        "Beech House,3482\nHelen Ward,3483\nNgozi Okafor,3484\nSwitchboard,3485\nRenal Unit,3486 34",
        "Blood Bank 3120, Stroke Unit 3210, Eye Clinic 3480, Willow Ward 3481, Beech House 3482, "
        "Ward/Helen 3483, Okafor/Ngozi 3484, Switchboard 3485, Renal Unit ?",
    ),
    "Danish numbers": (
        "Name,Phone\nMette Holm,3312 4567\nLars Bech,3312 3345\nIda Skov,4590 1122\nOle Dam,2044 7781",
        "Holm/Mette 33124567, Bech/Lars 33123345, Skov/Ida 45901122, Dam/Ole 20447781",
    ),
    "German direct dialling": (
        "Name;Telefon\nKöhler Jürgen;06421 201-1301\nBrandt Petra;06421 201-1302\nÖztürk Ayse;06421 201-0\n"
        "von Bock Anna Lena;06421/201-1304\nKrause Uwe Dr.;06421 201-1305/1306\nN.N.;06421 201-1307",
        "Köhler/Jürgen 064212011301, Brandt/Petra 064212011302, Öztürk/Ayse 064212010, "
        "von Bock/Anna Lena 064212011304, Krause/Uwe 064212011305",
    ),
    "a campus with five digits": (
        'Name,Phone\n"Abbott, Ruth",3-4567\n"Baker, Tom",3-4568\n"Cole, Ann",4-1200\nDiaz Maria,3-9000\n'
        'Frank Ellis,303-555-0141\n"Gray, Sue",3-4570/4571',
        "Abbott/Ruth 34567, Baker/Tom 34568, Cole/Ann 41200, Diaz/Maria 39000, Ellis/Frank 3035550141, "
        "Gray/Sue 34570",
    ),
    "three digits beside public numbers": (
        "Name,Phone\nAnn Cole,201\nTom Baker,202 203\nRuth Abbott,555-0141\nSue Gray,303 555 0142\n"
        "Joe Park,204-5\nEva Lund,303-555-0143 303-555-0144\nKai Berg,+44 20 7946 0000 ext. 911",
        "Cole/Ann 201, Baker/Tom 202, Abbott/Ruth 5550141, Gray/Sue 3035550142, Park/Joe 204, "
        "Lund/Eva 3035550143, Berg/Kai ?",
    ),
    "a town hall's page": (
        'Name,Phone\n"Ruth Abbott, Town Clerk",555-0101\n"Tom Baker, Librarian",555-0102\n'
        '"Ngozi Okafor, Harbormaster",555-0103\n"Ann Cole, Director of Public Works",555-0104\n'
        '"Vacant, Assessor",555-0105\nPolice (non-emergency),555-0106\nFire,911',
        "Abbott/Ruth 5550101, Baker/Tom 5550102, Okafor/Ngozi 5550103, Cole/Ann 5550104, "
        "Police (non-emergency) 5550106, Fire ?",
    ),
    "a school's rooms": (
        "Name,Ext\nRoom 4 - Mrs Abbott,204\nYear 6 - Tom Baker,205\nOffice: Ann Cole,206\n"
        "Nursery - Ngozi Okafor,207\n"
        "Kitchen - Main Hall,208\nSite Manager-Joe Park,209\nRoom 210,210\nLab 2 - Vacant,211\n"
        "Sue Gray / Reception,212",
        "Abbott/ 204, Baker/Tom 205, Cole/Ann 206, Okafor/Ngozi 207, Kitchen - Main Hall 208, Park/Joe 209, "
        "Room 210 210, Gray/Sue 212",
    ),
    "a PBX's users": (
        "Name,Extension\nruth.abbott,501\ntom_baker,502\nAnn Cole 503,503\nJoe Park (x504),504\n"
        "505 - Sue Gray,505\n"
        "Spare,506\nSpare Parts,507\nNot in use,508\nExt 509,509\nTBD,510\nJ.Lund,511",
        "abbott/ruth 501, baker/tom 502, Cole/Ann 503, Park/Joe 504, Gray/Sue 505, Spare Parts 507, "
        "Lund/J. 511",
    ),
    "capitals last": (
        "Name,Poste,Phone\nClaire DUPONT,1,301\nJean-Luc LE GOFF,2,302\nMarie Anne ROUX MARTIN,3,303\n"
        "Wei LI,4,304",
        "DUPONT/Claire 301, LE GOFF/Jean-Luc 302, ROUX MARTIN/Marie Anne 303, LI/Wei 304",
    ),
    "capitals first": (
        "Name,Phone\nDUPONT Claire,301\nLI Wei,302\nDr. ROUX MARTIN Marie Anne,303\nde LA TOUR Yves,304\n"
        "IT Support,305",
        "DUPONT/Claire 301, LI/Wei 302, ROUX MARTIN/Marie Anne 303, de LA TOUR/Yves 304, IT Support 305",
    ),
    "initials are no capitals": (
        "Name,Phone\nAJ Smith,301\nRuth Abbott,302\nTom Baker CPA,303\nKwame Thomas,304",
        "Smith/AJ 301, Abbott/Ruth 302, Baker/Tom 303, Thomas/Kwame 304",
    ),
    "two lists side by side, with headings": (
        "Staff list,,,,\nName,Ext,,Name,Ext\nFinance,,,Estates,\nRuth Abbott,201,,Tom Baker,301\n"
        "Ann Cole,,,Joe Park,302\n"
        ",,,Sue Gray,303",
        "Abbott/Ruth 201, Baker/Tom 301, Cole/Ann -, Park/Joe 302, Gray/Sue 303",
    ),
    "a later header with its columns in another order": (
        "Name,Phone\nRuth Abbott,201\nTom Baker,202\n\nEstates\nExt,Surname,First name,Room\n"
        "301,Cole,Ann,12\n302,Park,Joe,14",
        "Abbott/Ruth 201, Baker/Tom 202, Cole/Ann 301, Park/Joe 302",
    ),
    "a header that was sorted into the list": (
        "Ann Cole,201\nJoe Park,202\nName,Phone\nRuth Abbott,203",
        "Cole/Ann 201, Park/Joe 202, Abbott/Ruth 203",
    ),
    "titles that are no entries": (
        "Phone list,2031\nSwitchboard:,555-0100\nName,Phone\nRuth Abbott,2003\nTom Baker,2004",
        "Abbott/Ruth 2003, Baker/Tom 2004",
    ),
    "cells that label their numbers": (
        'Name,Phone\nRuth Abbott,"555-0177 (home), 2041 (office)"\nTom Baker,Home: 555-0178\n'
        "Ann Cole,2042 Fax 2049\n"
        "Joe Park,555-0179 (h) 555-0180 (c)",
        "Abbott/Ruth 2041, Baker/Tom -, Cole/Ann 2042, Park/Joe 5550180",
    ),
    "lines of a web page": (
        'Name,Phone\n"Dr. Ruth Abbott\nAssociate Professor\nMartin Hall",201\n"Tom\nBaker",202\n'
        '"Ann Cole\nJoe Lund",203\n'
        '"Medical\nRecords",204',
        "Abbott/Ruth 201, Baker/Tom 202, Cole/Ann 203, Lund/Joe 203, Medical Records 204",
    ),
    "placeholders in two columns": (
        "First Name,Last Name,Ext\nVacant,Vacant,201\nOpen,Position,202\nUrs,Frei,203\n,TBD,204\n"
        "205 Ann,Cole,205\n"
        "New,Hire,206\nLi,Na,207\nAl,Free,208",
        "Frei/Urs 203, Cole/Ann 205, Na/Li 207, Free/Al 208",
    ),
    "wards, under a header with no word for names": (
        "Ward,Location,Telephone\nAsh Ward,Level 2,01632 960101\n"
        "Birch Ward,Level 2,01632 960102 / 960103\nCedar Unit,Level 3,01632 960104/5\n"
        "Maternity Triage,Level 1,01632 960110 option 2\nPALS,Main entrance,01632 960120 or 960121",
        "Ash Ward 01632960101, Birch Ward 01632960102, Cedar Unit 01632960104, Maternity Triage ?, "
        "PALS 01632960120",
    ),
    "a council's services": (
        "Service,Phone\nBin collections,555-0101\nCouncil Tax,555-0102\nDog Warden,555-0103\n"
        "Libraries,555-0104",
        "Bin collections 5550101, Council Tax 5550102, Dog Warden 5550103, Libraries 5550104",
    ),
    "departments, some with a contact": (
        "Department,Contact,Phone,Email\nAssessor,Ruth Abbott,(303) 555-0101,ra@example.org\n"
        "Animal Control,,(303) 555-0102,\n"
        'Building,"Tom Baker, Inspector",(303) 555-0103 x12,tb@example.org\n'
        "Cemetery,N/A,(303) 555-0104,\nClerk,Vacant,(303) 555-0105,",
        "Abbott/Ruth 3035550101, Animal Control 3035550102, Baker/Tom 12, Cemetery 3035550104",
    ),
    "a faculty with degrees": (
        'Name,Title,Office,Phone\n"Okafor, Ngozi, Ph.D.",Professor,SCI 210,x4101\n'
        '"Lindqvist, Per A.",Lecturer,SCI 212,x4102\n"O\'Brien, Siobhan (Shiv)",Chair,SCI 200,Ext. 4100\n'
        '"de la Cruz, Maria Elena",Adjunct,,ext 4109\n"Smith III, Robert",Emeritus,,',
        "Okafor/Ngozi 4101, Lindqvist/Per 4102, O'Brien/Siobhan 4100, de la Cruz/Maria Elena 4109, "
        "Smith/Robert -",
    ),
    "all in capitals, surname first": (
        "NAME,EXT\nABBOTT RUTH,2101\nBAKER TOM,2102\nOKAFOR NGOZI,2103\nCOLE ANN,2104\n"
        "VAN DYKE PETER,2105\nFRONT DESK,2100",
        "ABBOTT/RUTH 2101, BAKER/TOM 2102, OKAFOR/NGOZI 2103, COLE/ANN 2104, VAN DYKE/PETER 2105, "
        "FRONT DESK 2100",
    ),
    "many ways to write two extensions": (
        'Name,Ext\nRuth Abbott,"2101, 2102"\nTom Baker,2103-2104\nAnn Cole,2105 - 2106\nJoe Park,2107\n'
        "Sue Gray,2108\nKai Berg,2109;2110\nEva Lund,21112112\nAl Ng,2113 (2114)\nDi Xu,2115\\2116\n"
        "Cy Ma,2117+2118",
        "Abbott/Ruth 2101, Baker/Tom 2103, Cole/Ann 2105, Park/Joe 2107, Gray/Sue 2108, Berg/Kai 2109, "
        "Lund/Eva ?, Ng/Al 2113, Xu/Di 2115, Ma/Cy 2117",
    ),
    "commas that are no thousands": (
        'Name,Ext\nRuth Abbott,"201,202"\nTom Baker,203\nAnn Cole,"204,205,206"\nJoe Park,207',
        "Abbott/Ruth 201, Baker/Tom 203, Cole/Ann 204, Park/Joe 207",
    ),
    "a German town hall": (
        "Name;Amt;Zimmer;Telefon\nFrau Brandt;Bürgerbüro;12;-101\nHerr Dr. Köhler;Bauamt;14;-102\n"
        "Müller, Eva;Standesamt;15;-103\nHerr von Bock;Kasse;2;-104/-105\nFr. Öztürk;Ordnungsamt;3;-106",
        "Brandt/ 101, Köhler/ 102, Müller/Eva 103, von Bock/ 104, Öztürk/ 106",
    ),
    "French numbers in pairs": (
        "Name;Phone\nDUPONT Claire;01 99 00 12 34\nMARTIN Luc;01.99.00.12.35\n"
        "LE GOFF Anne;01 99 00 12 36 / 06 39 98 00 01\nROUX Yves;01 99 00 12 37 01 99 00 12 38",
        "DUPONT/Claire 0199001234, MARTIN/Luc 0199001235, LE GOFF/Anne 0199001236, ROUX/Yves 0199001237",
    ),
    "names that label their number": (
        "Name,Ext\nRuth Abbott,201\nFax,209\nFinance Fax,210\nTom Baker,202\n"
        "Tom Baker (mobile),07700 900123\nAnn Cole (home),01632 960999",
        "Abbott/Ruth 201, Baker/Tom 202, Baker/Tom 07700900123, Cole/Ann -",
    ),
    "letters as headings": (
        "Surname,First Name,Ext\nA,,\nAbbott,Ruth,201\n- B -,,\nBaker,Tom,202\nC,,\nCole,Ann,203\n"
        "Page 1 of 2,,\nSurname,First Name,Ext\nPark,Joe,204",
        "Abbott/Ruth 201, Baker/Tom 202, Cole/Ann 203, Park/Joe 204",
    ),
    "names run together, and addresses": (
        "Name,Extension\nRuthAbbott,201\nTomBaker,202\nann.cole@example.org,203\nJoePark,204",
        "Abbott/Ruth 201, Baker/Tom 202, cole/ann 203, Park/Joe 204",
    ),
    "footnotes": (
        "Name,Ext\nRuth Abbott*,201\n* Tom Baker,202\nAnn Cole (p/t),203*\nJoe Park - part time,204\n"
        "* = first aider,",
        "Abbott/Ruth 201, Baker/Tom 202, Cole/Ann 203, Park/Joe 204",
    ),
    "many placeholders": (
        "Name,Ext\nRuth Abbott,201\n(vacant),202\n-,203\n???,204\nxxx,205\nVACANT - Finance,206\n"
        "To be appointed,207\nEmpty desk,208\nTest,209\nNo Name,210\nTom Baker,211\nDo not use,212\n"
        "Hot Desk 1,213\nUnassigned 214,214\nPosition Vacant,215\nOPEN,216",
        "Abbott/Ruth 201, Baker/Tom 211, Hot Desk 1 213",
    ),
    "a header of two rows": (
        "Name,,Telephone,\nLast,First,Office,Home\nAbbott,Ruth,201,555-0171\nBaker,Tom,,555-0172",
        "Abbott/Ruth 201, Baker/Tom -",
    ),
    "a column that labels the numbers": (
        "Name,Phone,Phone Type\nRuth Abbott,555-0101,Work\nTom Baker,555-0172,Home\n"
        "Ann Cole,555-0103,Fax\nJoe Park,555-0104,Mobile",
        "Abbott/Ruth 5550101, Baker/Tom -, Cole/Ann -, Park/Joe 5550104",
    ),
    "kinds of number as one letter": (
        "Name,Tel (W),Tel (H),Mob\nRuth Abbott,555-0101,555-0171,\nTom Baker,,555-0172,\nAnn Cole,,,555-0183",
        "Abbott/Ruth 5550101, Baker/Tom -, Cole/Ann 5550183",
    ),
    "words and hours among numbers": (
        "Department,Phone\nHelp Desk,555-HELP (4357)\nAdmissions,555-0101\nParking,*77\n"
        "Security,555-0102 (24 hrs)\nBursar,555-0103\nTolls,1-800-555-0104",
        "Help Desk ?, Admissions 5550101, Parking ?, Security 5550102, Bursar 5550103, Tolls 18005550104",
    ),
    "the switchboard beside extensions": (
        "Last,First,MI,Suffix,Work Phone,Extension\nAbbott,Ruth,A,,303-555-0100,101\n"
        "Baker,Tom,,Jr,303-555-0100,102\nCole,Ann,B,,303-555-0100,103",
        "Abbott/Ruth 101, Baker/Tom 102, Cole/Ann 103",
    ),
    "Australian numbers": (
        "Name,Phone\nRuth Abbott,(02) 5550 1234\nTom Baker,5550 1235\nAnn Cole,5550 5551\n"
        "Joe Park,5550 1237 / 5550 1238\nSue Gray,5550 1239",
        "Abbott/Ruth 0255501234, Baker/Tom 55501235, Cole/Ann 55505551, Park/Joe 55501237, Gray/Sue 55501239",
    ),
    "names under a header that says otherwise": (
        "Extension,Description\n201,Ruth Abbott\n202,Tom Baker\n203,Kitchen",
        "Abbott/Ruth 201, Baker/Tom 202, Kitchen 203",
    ),
    "names under an unknown header": (
        "Teacher,Grade,Voicemail Ext\nRuth Abbott,3,201\nTom Baker,4,202",
        "Abbott/Ruth 201, Baker/Tom 202",
    ),
    "people and departments under one header": (
        "Name / Department,Ext No.\nRuth Abbott,201\nGoods In,202",
        "Abbott/Ruth 201, Goods In 202",
    ),
    "an outside line before an emergency number": (
        "Name,Number\nCardiac Arrest,2222\nFire Service,9-999\nPolice,9 911\nRuth Abbott,9999",
        "Cardiac Arrest 2222, Fire Service ?, Police ?, Abbott/Ruth 9999",
    ),
    "names from a chat program": (
        "Name,Ext\nRuth Abbott,201\nTom Baker 🌴,202",
        "Abbott/Ruth 201, Baker/Tom 202",
    ),
    "extensions with their labels": (
        "Name,Phone\nKaren Voss,Ext: 201\nOmar Haddad,x202/x203\nLinda Tran,ext. 204 or ext. 205\n"
        "Phil Ames,#206\nZoe Quinn,207 (Mon-Wed)\nIan Roe,Extn 208/209",
        "Voss/Karen 201, Haddad/Omar 202, Tran/Linda 204, Ames/Phil ?, Quinn/Zoe 207, Roe/Ian 208",
    ),
    "a job above or below the name": (
        'Name,Phone\n"Karen Voss\nHead of Year 9",201\n"Head Chef\nOmar Haddad",202\n"Xiomara Quispe\n'
        'SENCO",203',
        "Voss/Karen 201, Haddad/Omar 202, Quispe/Xiomara 203",
    ),
    "sections of people, mobiles and rooms": (
        "Office staff\nName,Ext\nKaren Voss,201\n\nDrivers\nName,Mobile,Van\nOmar Haddad,07700 900101,3\n"
        "\nRooms\nRoom,Ext\nBoardroom,250",
        "Voss/Karen 201, Haddad/Omar 07700900101, Boardroom 250",
    ),
    "a section of departments": (
        "Name,Ext\nKaren Voss,201\nOmar Haddad,202\n\nDepartment,Ext\nStores,250\nYard,251",
        "Voss/Karen 201, Haddad/Omar 202, Stores 250, Yard 251",
    ),
    "departments beside an unknown column": (
        "Department,Floor,Extension\nCardiology,2,3100\nEndoscopy,1,3200 3201\nLinen Room,B,3300\n"
        "Main Theatres,3,3400/01/02",
        "Cardiology 3100, Endoscopy 3200, Linen Room 3300, Main Theatres 3400",
    ),
}


def in_short(listing):
    name = listing.surname if listing.service else f"{listing.surname}/{listing.given}"
    return f"{name} {listing.number or ('?' if listing.doubtful_number else '-')}"


@pytest.mark.parametrize("kind", LISTS)
def test_a_list_is_read_as_its_keeper_meant_it(read, kind):
    text, expected = LISTS[kind]
    assert ", ".join(map(in_short, read(text).listings)) == expected


def test_a_list_that_has_lost_its_surnames_is_refused(refusal):
    assert "no column holds people's names" in refusal("First name,Department,Ext\nRuth,Payroll,201")
