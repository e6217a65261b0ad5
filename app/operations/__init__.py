"""What an administrator runs around the server: a first settings file, and the doctor."""
