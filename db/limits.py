"""Limits on input, all above what real directories need. docs/importing.md states them."""

MIB = 1 << 20

FILE_BYTES = 512 * MIB  # also for a workbook once unpacked
ROWS = 3_000_000  # entries of a file or an LDAP answer, skipped ones included
LINES = 50_000_000
COLUMNS = 2_000  # also the values of one property in a vCard, or of one attribute in LDIF
FIELD_CHARACTERS = 256  # a name, number, department, city or pronunciation
VALUE_CHARACTERS = 8 * MIB  # a line, or a value that is not kept, such as a note or a photo
OTHER_NAMES = 20  # aliases of a listing, and likewise nicknames and other pronunciations
NUMBERS = 10  # labelled ones of a listing
EXAMPLES = 100  # sentences of a listing
HOURS_SPANS = 28
MESSAGE_CHARACTERS = 1_000  # about a minute of speech
NESTING = 32  # XML elements, JSON values and vCards
PACKING_RATIO = 200  # of a workbook; real ones unpack to 5 to 30 times their size
RECORDING_BYTES = 2 * MIB
CALENDAR_BYTES = 16 * MIB
SHIFTS = 20_000  # of a role
