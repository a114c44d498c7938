"""What happens to one fish. Both drivers call these functions and hold no rules of their own."""
