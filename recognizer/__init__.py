"""Audio in, ranked names out."""

from namedial.recognizer.cache_folder import keep_compiled_code_there

keep_compiled_code_there()  # before any kernel is defined
