"""Roles, such as "the cardiologist on call", and the rotas that say who has the duty."""
