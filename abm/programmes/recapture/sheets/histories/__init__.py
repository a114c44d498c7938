"""The command `steelhead estimate histories`, and its reports."""
