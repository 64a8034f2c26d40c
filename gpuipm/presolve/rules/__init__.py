"""One file per rule. A rule is a pass over the whole model, and records the steps that undo it."""
