"""Files in and results out. What both directions share stands here."""
