"""Thousands of short calls, to show a leak of memory, lines or processes."""

import asyncio
import random
from collections.abc import Sequence

import numpy as np
from callers import FIRST_NUMBER, LINE_NOISE, Recording, crowd
from serving import Server

from namedial.telephony.caller.media import Media
from namedial.telephony.caller.phone import NotAnswered, Phone
from namedial.telephony.dtmf import tones
from namedial.telephony.line import RATE

RAMP_SECONDS = 3.0


async def soak(server: Server, asked: Sequence[Recording], count: int, lines: int) -> None:
    """Most callers hang up in the middle of a word. Every tenth keys an extension and is put through."""
    chance, processes, memory = random.Random(1), server.processes(), []

    async def short_call(index: int, seconds: float | None = None) -> str:
        phone, keys = Phone(server.uri, Media(LINE_NOISE)), index % 10 == 9
        try:
            await phone.dial()
            phone.media.play(
                np.pad(tones(f"{FIRST_NUMBER + index}#"), (RATE // 2, 0))
                if keys
                else chance.choice(asked).samples
            )
            await asyncio.wait_for(phone.over.wait(), seconds or (30 if keys else chance.uniform(0.05, 2)))
        except NotAnswered:
            return "refused"
        except TimeoutError:
            pass
        finally:
            await phone.hang_up()
        if (index + 1) % (count // 10) == 0:
            memory.append(await asyncio.to_thread(server.memory))
        return "put through" if phone.referred_to else "answered"

    outcomes = await crowd(lines, count, short_call, RAMP_SECONDS)
    at_the_end = await asyncio.gather(*(short_call(0, seconds=5) for _ in range(lines + 1)))
    print(f"\n{count} short calls, {lines} at once")
    print(
        f"  {outcomes.count('refused')} refused; {outcomes.count('put through')} of {count // 10} put through"
    )
    print(f"  processes that were replaced: {len(set(processes) - set(server.processes()))}")
    print(f"  of {lines + 1} calls at the end, {at_the_end.count('answered')} were answered")
    print(f"  MiB after each tenth: {' '.join(f'{each:.0f}' for each in memory)}", flush=True)
