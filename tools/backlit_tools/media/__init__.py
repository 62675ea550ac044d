"""Pictures and video, local dimming, and the player."""
