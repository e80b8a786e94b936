"""Work on the store as a whole: compaction, purging, checks, recovery and backups."""
