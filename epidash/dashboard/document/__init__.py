"""The user's work as one value. Nothing here knows about requests or drawing."""
