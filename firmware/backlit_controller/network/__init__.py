"""Wi-Fi, names and time, shared by whatever needs them."""
