"""The methods. Each module has a `search`, as `claims` describes, and is imported when it runs."""
