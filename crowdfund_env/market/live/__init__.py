"""Which campaigns are live on a date, and the state of each."""
