"""Find people, places and organisations in tweets and news."""
