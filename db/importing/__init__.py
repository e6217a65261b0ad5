"""Brings the listings of a file or an LDAP server into the database."""
