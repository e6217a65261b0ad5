"""A turn's words, by a pretrained model, where the grammar does not explain it."""
