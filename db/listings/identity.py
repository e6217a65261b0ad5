"""A listing's identity: what a call keeps of a person, as an id means nothing in another database."""

from hashlib import blake2b


def first_identity(folded_name: str, key: str, number: str, department: str, city: str) -> str:
    """Given once, and kept through every later change. `key` is the source's own id for the person.

    It is not random, so the same entry gets it again when its file is imported anew, or elsewhere.
    """
    text = f"{folded_name}\n{key}" if key else f"{folded_name}\n{number}\n{department}\n{city}"
    return blake2b(text.encode(), digest_size=8).hexdigest()
