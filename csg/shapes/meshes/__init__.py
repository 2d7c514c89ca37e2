"""From triangles as files hold them to closed shells: welded, each counted once, wound one way, and repaired."""
