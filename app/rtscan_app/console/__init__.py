"""The live console: a subscriber in a process of its own, so that neither its work nor its death is felt."""
