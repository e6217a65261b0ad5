"""Roles and their rotas: who is on call."""
