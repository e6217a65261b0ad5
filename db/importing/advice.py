"""What an import tells the operator. Advice has its option as a field, for a page to word its own way."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from namedial.db.errors import DirectoryError


class ImportOption(NamedTuple):
    """Something that the operator can say about a source."""

    name: Literal["column", "source", "encoding", "sheet", "afresh", "offer"]
    value: str = ""  # a column's field, a source's name, or whom to offer
    leave_out: bool = False  # of a column

    def as_flag(self) -> str:
        if self.name == "column" and self.value:
            return f"--column {self.value}={'' if self.leave_out else 'HEADER'}"
        return f"--{self.name} {self.value!r}" if self.value else f"--{self.name}"


OptionWording = Callable[[ImportOption], str]


class SourceRemark(NamedTuple):
    """Whole sentences, or ones that an option completes: "Name one with"."""

    text: str
    option: ImportOption | None = None

    def worded(self, wording: OptionWording) -> str:
        return f"{self.text} {wording(self.option)}." if self.option else self.text

    def __str__(self) -> str:
        return self.worded(ImportOption.as_flag)


class RefusedImport(DirectoryError):
    """The source was read, and waits for the operator."""

    hidden = 0  # listings that were hidden all the same, as the source has disabled them

    def outcome(self) -> str:
        but = f", except that {self.hidden:,} who were disabled are now hidden" * bool(self.hidden)
        return f"Nothing was changed{but}."


class UnreadableSource(DirectoryError):
    """`label` is the file or the server. `headers` are the columns to choose from, where none has names."""

    def __init__(self, label: str, place: str, *remarks: SourceRemark) -> None:
        super().__init__(label, place, *remarks)
        self.label, self.place, self.remarks = label, place, [*remarks]
        self.headers: tuple[str, ...] = ()

    def worded(self, label: str, wording: OptionWording) -> str:
        where = f"{label}, {self.place}" if self.place else label
        return f"{where}: {' '.join(each.worded(wording) for each in self.remarks)}"

    def __str__(self) -> str:
        return self.worded(self.label, ImportOption.as_flag)
