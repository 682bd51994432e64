"""Update rules, passes over shards and parameter mixing."""
