"""Measure and tune the recognizer on labelled recordings."""
