"""Graphs and the Viterbi beam search over them."""
