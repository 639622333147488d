"""The scenario document: validating it, writing it back, and carrying it in a link."""
