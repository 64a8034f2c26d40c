"""The methods that came before the default one, for study and comparison. See docs/methods.md."""
