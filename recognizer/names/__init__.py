"""Spoken and spelled names, ranked and with probabilities."""
