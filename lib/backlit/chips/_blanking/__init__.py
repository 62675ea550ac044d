"""Each family's quickest way to darkness. A module's `Switch` follows contract.pyi."""
