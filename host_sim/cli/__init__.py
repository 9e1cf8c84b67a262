"""The `tiltbody` command."""
