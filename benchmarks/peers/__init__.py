"""Other optimal control packages on the same cases. They run in an environment of their own."""
