"""From a probe to ranked candidates and a decision. Start at `search.search`."""
