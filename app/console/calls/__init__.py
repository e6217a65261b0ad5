"""The pages and API for finished calls, and what is learned from them."""
