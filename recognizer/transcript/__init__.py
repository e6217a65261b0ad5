"""A turn's words, by a pretrained model, where the grammar does not explain it."""

DEFAULT = "nvidia/parakeet-tdt-0.6b-v3"
OFF = "off"
