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
        "Police (non-emergency) 5550106, Fire/ ?",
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
}


def in_short(listing):
    name = listing.surname if listing.service else f"{listing.surname}/{listing.given}"
    return f"{name} {listing.number or ('?' if listing.doubtful_number else '-')}"


@pytest.mark.parametrize("kind", LISTS)
def test_a_list_is_read_as_its_keeper_meant_it(read, kind):
    text, expected = LISTS[kind]
    assert ", ".join(map(in_short, read(text).listings)) == expected
