"""The host's side of `backlit doctor`. The checks are in firmware/backlit_doctor."""
