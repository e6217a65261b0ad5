"""What the console knows of the running line, and how it reaches the server's process."""
