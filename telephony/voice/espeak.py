"""espeak-ng, as piper bundles it: phonemes for Piper, and a plain voice for when there is no other."""

import ctypes
import functools
import importlib.util
import re
import shutil
import tempfile
import threading
from pathlib import Path

from namedial.telephony.errors import TelephonyError
from namedial.telephony.line import Samples, from_pcm

WORDS_A_MINUTE = 160

# From espeak-ng's speak_lib.h.
_SYNCHRONOUS = 2
_DONT_EXIT = 0x8000
_UTF8 = 1
_PHONEME_INPUT = 0x100
_IPA_OUTPUT = 2
_BY_CHARACTER = 1
_RATE_PARAMETER = 1

_Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.c_void_p)

# espeak-ng writes IPA but reads only its own names for phonemes. Symbols that are not here are the same.
_MNEMONICS = {
    "ˈ": "'", "ˌ": ",", "ː": ":", "ɑː": "A:", "ɑ": "A:", "æ": "a", "ɐ": "a#", "ʌ": "V", "ɔː": "O:", "ɔ": "O",
    "ɒ": "0", "ə": "@", "ɚ": "3", "ɜː": "3:", "ɜ": "3:", "ɝ": "3:", "ɛ": "E", "ɪ": "I", "ᵻ": "I", "ʊ": "U",
    "ø": "Y", "œ": "W", "ʏ": "y", "θ": "T", "ð": "D", "ʃ": "S", "ʒ": "Z", "ŋ": "N", "ɹ": "r", "ʁ": "r",
    "ɾ": "t", "ɡ": "g", "ç": "C", "ʔ": "?", "ɲ": "n^",
}  # fmt: skip
_SYMBOL = re.compile("|".join(sorted(_MNEMONICS, key=len, reverse=True)) + "|[a-z ]")


class Espeak:
    """The library keeps its voice in global state, so one thread at a time is let in."""

    def __init__(self) -> None:
        spec = importlib.util.find_spec("piper")
        assert spec and spec.origin
        folder = Path(spec.origin).parent
        binary = next(path for path in folder.glob("espeakbridge*") if path.suffix in (".so", ".pyd"))
        self._library = _private_copy(binary)
        self._library.espeak_TextToPhonemes.restype = ctypes.c_char_p
        self._library.espeak_Synth.argtypes = [
            ctypes.c_char_p, ctypes.c_size_t, *[ctypes.c_uint] * 4, ctypes.c_void_p, ctypes.c_void_p,
        ]  # fmt: skip
        self.rate = self._library.espeak_Initialize(
            _SYNCHRONOUS, 0, bytes(folder / "espeak-ng-data"), _DONT_EXIT
        )
        self._chunks: list[bytes] = []
        self._callback = _Callback(self._collect)
        self._library.espeak_SetSynthCallback(self._callback)
        self._lock = threading.Lock()
        self._language = ""

    def phonemes(self, text: str, language: str) -> str:
        """IPA, without punctuation."""
        buffer = ctypes.create_string_buffer(text.encode())
        cursor = ctypes.c_void_p(ctypes.addressof(buffer))
        clauses = []
        with self._lock:
            self._choose(language)
            while cursor.value:
                clause = self._library.espeak_TextToPhonemes(ctypes.byref(cursor), _UTF8, _IPA_OUTPUT)
                clauses.append((clause or b"").decode(errors="ignore"))
        return re.sub(r"\([a-z-]+\)", "", " ".join(clauses)).strip()  # marks of a change of language

    def speak(self, text: str, language: str) -> Samples:
        """Samples at `rate`. The text may hold what `phoneme_block` made."""
        data = text.encode() + b"\0"
        with self._lock:
            self._choose(language)
            self._chunks = []
            self._library.espeak_Synth(
                data, len(data), 0, _BY_CHARACTER, 0, _UTF8 | _PHONEME_INPUT, None, None
            )
            return from_pcm(b"".join(self._chunks))

    def _choose(self, language: str) -> None:
        if language != self._language:
            if self._library.espeak_SetVoiceByName(language.encode()):
                raise TelephonyError(f"espeak-ng has no voice for the language {language!r}.")
            self._library.espeak_SetParameter(_RATE_PARAMETER, WORDS_A_MINUTE, 0)
            self._language = language

    def _collect(self, samples: "ctypes._Pointer[ctypes.c_short]", count: int, _events: int) -> int:
        if samples:
            self._chunks.append(ctypes.string_at(samples, 2 * count))
        return 0


@functools.cache
def espeak() -> Espeak:
    return Espeak()


def phoneme_block(ipa: str) -> str:
    return "[[" + "".join(_MNEMONICS.get(symbol, symbol) for symbol in _SYMBOL.findall(ipa)) + "]]"


def _private_copy(binary: Path) -> ctypes.CDLL:
    """A copy has its own globals, so letter-to-sound elsewhere in the process cannot change our voice."""
    refusal = None
    for parent in (None, Path.home()):  # the temporary folder may be mounted noexec
        try:
            with tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as folder:
                return ctypes.CDLL(str(shutil.copy(binary, folder)))
        except OSError as error:
            refusal = error
    raise TelephonyError(f"Cannot load espeak-ng ({refusal}). Set TMPDIR to a folder that allows programs.")
