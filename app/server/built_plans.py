"""Remember which snapshots a plan had, so that a start with the same listings builds nothing."""

import json
from dataclasses import replace
from pathlib import Path

from namedial.app.engine import parts
from namedial.app.engine.plan import NotBuilt, Part, Plan, code_digest
from namedial.recognizer.cache import SNAPSHOTS, Cache, key_of

_PLANS = Cache("plans", kept=16)


def remember_plan(plan: Plan) -> None:
    _PLANS.store_bytes(_key(plan), json.dumps([plan.keys[part] for part in _parts(plan)]).encode())


def built_plan(plan: Plan) -> Plan:
    """With the keys of its snapshots. Raises `NotBuilt`."""
    keys = json.loads(_PLANS.open_bytes(_key(plan)) or "[]")
    if not (keys and all(map(SNAPSHOTS.has, keys))):
        raise NotBuilt("The snapshots of the listings are not in the cache.")
    return replace(plan, keys=dict(zip(_parts(plan), keys, strict=True)))


def _parts(plan: Plan) -> list[Part]:
    return list(dict.fromkeys(part for part, _ in plan.parts()))


def _key(plan: Plan) -> str:
    builder = [Path(each).read_bytes() for each in (Path(__file__).with_name("build.py"), parts.__file__)]
    return key_of(plan.database, plan.edition, _parts(plan), code_digest(), builder)
