"""A source remembers the columns, the sheet, the encoding and the answers that it was imported with."""

import json
from collections.abc import Mapping
from dataclasses import replace

from sqlalchemy import Connection, select, update

from namedial.db.importing.advice import ImportOption, SourceRemark
from namedial.db.importing.questions import EVERYONE_ELSE, SourceAnswer
from namedial.db.importing.readers.columns import NAME_ROLES
from namedial.db.importing.readers.reading import ReadOptions
from namedial.db.listings.field_labels import mention
from namedial.db.listings.store import Store
from namedial.db.schema import sources


def recall(store: Store, source: str) -> ReadOptions:
    """The encoding comes back as `code_page`, so that the file may have become UTF-8 since."""
    with store.reading() as connection:
        stored = connection.scalar(select(sources.c.read_options).where(sources.c.name == source))
    options = json.loads(stored or "{}")
    return ReadOptions(
        options.get("columns", {}),
        sheet=options.get("sheet"),
        code_page=options.get("encoding"),
        answers={who: SourceAnswer(answer) for who, answer in options.get("answers", {}).items()},
    )


def remember(
    connection: Connection, source_id: int, options: ReadOptions, answered: Mapping[str, SourceAnswer]
) -> None:
    """`answered`: the questions that came up, so that an answer to all of them is kept for each."""
    answers = _latest(options.answers, answered)
    answers.pop(EVERYONE_ELSE, None)
    encoding = options.encoding or options.code_page
    stored = json.dumps(
        {"columns": dict(options.columns), "sheet": options.sheet, "encoding": encoding, "answers": answers}
    )
    connection.execute(update(sources).where(sources.c.id == source_id).values(read_options=stored))


def combined(remembered: ReadOptions, given: ReadOptions) -> ReadOptions:
    """What is given now wins, for its field and for its column."""
    replaced = NAME_ROLES if any(map(given.columns.get, NAME_ROLES)) else ()
    kept = {
        field: header
        for field, header in remembered.columns.items()
        if field not in replaced and not (header and header in given.columns.values())
    }
    return replace(
        given,
        columns=kept | dict(given.columns),
        sheet=given.sheet or remembered.sheet,
        code_page=remembered.code_page,
        answers=_latest(remembered.answers, given.answers),
    )


def describe(remembered: ReadOptions) -> list[SourceRemark]:
    parts = [
        f"{mention(field)} from {header!r}" if header else f"no {mention(field)}"
        for field, header in remembered.columns.items()
    ]
    parts += [f"the sheet {remembered.sheet!r}"] if remembered.sheet else []
    parts += [f"the encoding {remembered.code_page}"] if remembered.code_page else []
    parts += [f"to {answer} {who!r}" for who, answer in remembered.answers.items()]
    text = f"The source remembers: {', '.join(parts)}. To forget that, use"
    return [SourceRemark(text, ImportOption("afresh"))] if parts else []


def _latest(*answers: Mapping[str, SourceAnswer]) -> dict[str, SourceAnswer]:
    """Capitals make no other question."""
    return dict({who.casefold(): (who, answer) for each in answers for who, answer in each.items()}.values())
