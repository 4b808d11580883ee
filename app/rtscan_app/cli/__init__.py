"""The command line: each public module is a command, named after it."""
