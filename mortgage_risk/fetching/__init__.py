"""Downloads the public files that need no login."""
