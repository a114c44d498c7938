"""What the commands of `steelhead estimate` share."""
