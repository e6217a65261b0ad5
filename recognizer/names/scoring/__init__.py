"""Scores the candidates, and turns the scores into probabilities."""
