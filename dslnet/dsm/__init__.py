"""The mathematics of spectrum management, on plain arrays: powers in watts per tone, rates in bits per symbol."""
