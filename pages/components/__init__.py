"""What the dashboard's pages share: the session's state, background jobs, controls and charts."""
