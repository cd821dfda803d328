"""What a budget buys, how sure that is, and scenarios side by side."""
