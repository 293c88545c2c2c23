"""The two languages. Each turns a user's model into the IR."""
