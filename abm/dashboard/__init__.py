"""The app: one season of the Mesa model, in a web browser."""
